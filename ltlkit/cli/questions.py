"""`learn --ask`: the questions in a terminal. They go to stderr, so that stdout is the result."""

import logging
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ltlkit.cli.output import complain
from ltlkit.runtime.errors import InputError
from ltlkit.runtime.outputs import is_stream

if TYPE_CHECKING:
    from ltlkit import Result, Sample, Trace

log = logging.getLogger("ltlkit")

_REPLIES = {"y": True, "yes": True, "n": False, "no": False, "s": None, "skip": None}
_PROMPT = "should the spec accept it? [y]es, [n]o, [s]kip, [q]uit: "


class Asking(NamedTuple):
    """Where the answers are kept, and the most questions to ask."""

    path: Path
    most: int | None

    @classmethod
    def about(cls, traces: Path | str, most: int | None) -> "Asking":
        """Put the file of answers beside the traces, and see that somebody can answer."""
        for name, stream in ("stdin", sys.stdin), ("stderr", sys.stderr):
            if most != 0 and not (stream and stream.isatty()):
                raise InputError(
                    f"--ask needs a terminal, and {name} is not one; "
                    "a script can answer with ltlkit.learn(traces, ask=function)"
                )
        path = Path(traces)
        if path == Path("-") or is_stream(path):
            raise InputError("--ask saves its answers beside the traces; give those as a file")
        if path.name in ("", ".."):
            path = path.resolve()
        return cls(path.parent / f"{path.name}.answers.jsonl", most)


class Terminal:
    """Draws a trace, and reads its label."""

    def __init__(self, sample: "Sample", path: Path) -> None:
        self._sample, self._path, self._asked = sample, path, 0

    def __call__(self, trace: "Trace") -> bool | None:
        if not self._asked:
            log.info(f"each answer is saved in {self._path}, which the next --ask reads")
        self._asked += 1
        origin = f"the trace {trace.id}" if trace.id in self._sample.ids else "a made-up trace"
        complain("\n".join(["", f"question {self._asked}, {origin}:", *self._timeline(trace)]))
        if sys.platform != "win32":
            # Polars, once loaded, has a read resume after a signal, so Ctrl-C would wait for Enter.
            signal.siginterrupt(signal.SIGINT, True)
        while True:
            print(_PROMPT, end="", file=sys.stderr, flush=True)
            line = sys.stdin.readline()
            reply = line.strip().lower()
            if reply in _REPLIES:
                return _REPLIES[reply]
            if not line or reply in ("q", "quit"):
                raise EOFError

    def _timeline(self, trace: "Trace") -> list[str]:
        """Draw every atom, or of an event log just the events that occur."""
        from ltlkit.automata.decide import Witness
        from ltlkit.report.layout import witness_timeline

        atoms = self._sample.atoms
        if self._sample.events:
            atoms = tuple(dict.fromkeys(name for step in trace.steps for name in sorted(step)))
        return witness_timeline(Witness.of(trace.steps, loop=trace.loop), atoms)


def mention_a_tie(result: "Result", dialect: str | None) -> None:
    """Say so if the traces do not settle the answer even among the specs of its size."""
    from ltlkit.logic.printer import unparse
    from ltlkit.session.questions.ties import tie_with

    if other := tie_with(result):
        log.info(
            f"other specs of this size fit as well, such as `{unparse(other, dialect)}`; "
            "--ask tells them apart"
        )
