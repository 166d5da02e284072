"""Writes out the command that a user will likely want after `learn`, ready to be pasted."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ltlkit.cli.traces import Reading
from ltlkit.options import LearningOptions, ReadingOptions
from ltlkit.runtime.outputs import is_stream, unused_path
from ltlkit.runtime.settings import flag_words, options_of

if TYPE_CHECKING:
    from ltlkit import Result, Sample


@dataclass(frozen=True)
class LearnCommand:
    """What the user typed, apart from where the output goes."""

    traces: list[Path]
    reading: Reading
    learning: dict[str, Any]
    dialect: str | None
    asks: bool = False

    def suggest_next(self, result: "Result", sample: "Sample", output: Path | None) -> str | None:
        """Give the next command and its purpose: to try again, to save the spec, or to check it."""
        from ltlkit.session.advice import suggest_retry

        inputs = map(Path, self.reading.inputs(self.traces))
        if any(path == Path("-") or is_stream(path) for path in inputs):
            return None  # A pipe cannot be read again.
        if not self.asks and (retry := suggest_retry(result, sample)):
            suffix = output.suffix if output else ".ltl"
            is_free = output and output != Path("-") and not output.exists()
            saving = ["-o", str(output if is_free else unused_path(Path(f"learned{suffix}")))]
            return _line(retry.purpose, self._with(retry.options)._learn_words() + saving)
        if not result or result.memorises:
            return None
        if output is None or is_stream(output):
            words = [*self._learn_words(), "-o", str(unused_path(Path("learned.ltl")))]
            return _line("to save the spec", words)
        # The spec file holds the definitions, and most flags for reading.
        rest = {key: list[str]() for key in ("define", *self._remembered(sample, output))}
        assumed = {key: value for key, value in sample.read_with.items() if key == "case"}
        words = ["check", as_argument(output), *self._with(assumed | rest)._reading_words()]
        page = unused_path(Path("report.html"))
        return _line("to see it on each trace", [*words, "--html", str(page)])

    def _remembered(self, sample: "Sample", output: Path) -> set[str]:
        """List the options that `check` will take from the spec, and not from an ltlkit.toml."""
        from ltlkit.io.config import find_config
        from ltlkit.logic.spec import is_declare_path

        if is_declare_path(output) or not sample.read_with:
            return set()
        config = find_config(Path(self.reading.inputs(self.traces)[0]))
        return sample.read_with.keys() - config.traces.keys()

    def _with(self, options: Mapping[str, Any]) -> "LearnCommand":
        """Return this command with some options of reading or learning changed."""
        reading, learning = dict(self.reading.flags), dict(self.learning)
        for key, value in options.items():
            (reading if key in options_of(ReadingOptions) else learning)[key] = value
        learning = {key: value for key, value in learning.items() if value is not None}
        return replace(self, reading=replace(self.reading, flags=reading), learning=learning)

    def _learn_words(self) -> list[str]:
        words = ["learn", *self._reading_words(), *flag_words(LearningOptions, self.learning)]
        # The saved answers are read again, and nothing more is asked.
        return [*words, "--ask", "--questions", "0"] if self.asks else words

    def _reading_words(self) -> list[str]:
        """Spell the traces, and the flags that say how to read them."""
        words = list(map(as_argument, self.traces))
        for path in self.reading.positive or ():
            words += ["--positive", str(path)]
        for path in self.reading.negative or ():
            words += ["--negative", str(path)]
        words += flag_words(ReadingOptions, self.reading.flags)
        return [*words, "--dialect", self.dialect] if self.dialect else words


def as_argument(path: Path) -> str:
    """Spell a path so that it is not taken for a flag. `Path` drops the start of ./-x.csv."""
    return f"./{path}" if str(path).startswith("-") else str(path)


def command_line(words: list[str]) -> str:
    return f"ltlkit {shlex.join(words)}"


def _line(purpose: str, words: list[str]) -> str:
    return f"next, {purpose}: {command_line(words)}"
