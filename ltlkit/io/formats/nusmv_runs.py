"""From what a model checker printed to the runs of its model.

A DEFINE such as `start := press & !busy` depends on an input, so the last state has no value for
it. The output does not say which names are such DEFINEs, and one that the last state does not list
looks just like a variable that did not change. `_state_symbols` tells them apart as far as the
output allows, and the rest are unknown in the last state.

A simulation is printed anew each time that it is extended, and `show_traces` repeats any trace.
Those printings are joined.
"""

import logging
from dataclasses import dataclass, field
from itertools import pairwise

from ltlkit.io.formats.nusmv_output import Printing, Step
from ltlkit.io.formats.options import Reading
from ltlkit.runtime.errors import InputError, listing

log = logging.getLogger("ltlkit")


@dataclass
class Run:
    """One trace of the model."""

    line: int
    """That of its first heading, where it is first printed."""
    steps: list[Step]
    is_an_induction_step: bool
    in_doubt: dict[str, str] = field(default_factory=dict)
    """What may be a DEFINE over an input, with the value that the last state has if it is not."""

    @property
    def marks(self) -> list[int]:
        """The positions of the states that are marked as the start of a loop."""
        return [at for at, step in enumerate(self.steps) if step.starts_a_loop]


def runs_of(printings: list[Printing], path: str) -> list[Run]:
    """Make one run of all the printings of each trace."""
    known = set[str]().union(*map(_state_symbols, printings))
    runs: list[Run] = []
    latest: dict[tuple[int, str], Run] = {}
    without_a_start: dict[tuple[int, str], Printing] = {}
    for printing in printings:
        key, in_doubt = (printing.session, printing.number), _trim_last_step(printing, known)
        run = latest.get(key)
        if run and _continues(printing, run):
            _extend(run, printing, in_doubt)
        elif printing.first:
            without_a_start[key] = printing
        else:
            line = printing.steps[0].line
            latest[key] = Run(line, printing.steps, printing.is_an_induction_step, in_doubt)
            runs.append(latest[key])
    for key, printing in without_a_start.items():
        # The whole trace may have been printed later.
        if key not in latest or not _lies_within(printing, latest[key]):
            expected = f"{printing.number}.{len(latest[key].steps) + 1 if key in latest else 1}"
            raise InputError(
                f"{path}:{printing.steps[0].line}: the trace goes on here, but its state "
                f"{expected} is missing; `show_traces {printing.number}` prints all of it"
            )
    return runs


def _state_symbols(printing: Printing) -> list[str]:
    """List the names that are certain to have a value in every state, the last one included.

    All of those are printed before all DEFINEs over inputs. So one that is certain vouches for
    those before it. A name is certain if it is the first, if the last state lists it, or if it is
    no function of the inputs and the names before it.
    """
    names = list(printing.names)
    if not printing.has_inputs:
        return names
    states = [step.values for step in printing.steps]
    # Transitions are alike if they agree on the inputs, and on the names so far at both ends.
    kinds = _numbered([tuple(map(state.get, printing.inputs)) for state in states[:-1]])
    certain = max((n for n, name in enumerate(names, 1) if name in printing.listed_last), default=1)
    for count, name in enumerate(names, 1):
        different_kinds = len(set(kinds))
        if certain == len(names) or different_kinds == len(kinds):
            break
        values = [state.get(name) for state in states]
        if count > certain and len(set(zip(kinds, values, strict=False))) > different_kinds:
            certain = count
        kinds = _numbered(list(zip(kinds, pairwise(values), strict=True)))
    return names[:certain]


def _numbered(keys: list[tuple[object, ...]]) -> list[int]:
    """Replace each key by a number, so that equal keys get equal numbers."""
    numbers: dict[tuple[object, ...], int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]


def _trim_last_step(printing: Printing, state_symbols: set[str]) -> dict[str, str]:
    """Drop the values that the last state may not have, and return those that are no inputs."""
    last = printing.steps[-1]
    values = {name: value for name, value in last.values.items() if name not in printing.inputs}
    last.values = {name: value for name, value in values.items() if name in state_symbols}
    return {name: value for name, value in values.items() if name not in state_symbols}


def _continues(printing: Printing, run: Run) -> bool:
    """Tell whether a printing shows a run again. Outputs that were joined can share a number."""
    if printing.first > len(run.steps) or (printing.is_new and not printing.first):
        return False
    return all(
        theirs.values.get(name, value) == value
        for ours, theirs in zip(run.steps[printing.first :], printing.steps, strict=False)
        for name, value in ours.values.items()
    )


def _lies_within(printing: Printing, run: Run) -> bool:
    return printing.first + len(printing.steps) <= len(run.steps) and _continues(printing, run)


def _extend(run: Run, printing: Printing, in_doubt: dict[str, str]) -> None:
    """Add to a run what another printing of it shows: more values, and perhaps more steps."""
    overlap = run.steps[printing.first :]
    for ours, theirs in zip(overlap, printing.steps, strict=False):
        ours.values |= theirs.values
        ours.starts_a_loop |= theirs.starts_a_loop
    if len(printing.steps) >= len(overlap):
        run.steps += printing.steps[len(overlap) :]
        run.in_doubt = in_doubt


def finish(run: Run, path: str, reading: Reading) -> int | None:
    """Return a run's loop, if it has one. Tell the user what was assumed about the run."""
    place = f"{path}:{run.line}"
    if run.is_an_induction_step:
        log.warning(f"{place}: this is a failed induction step, which may start in no real state")
    if run.marks:
        return _close_loop(run, path, reading)
    if run.in_doubt:
        reading.note(
            f"{path}:{run.steps[-1].line}",
            f"taking {listing(run.in_doubt)} as unknown in the last state, where a DEFINE over an "
            "input has no value; `show_traces -v` prints all values that there are",
        )
    if reading.loop is not None and not reading.only:
        advice = "--only finite or --only lassos picks one kind of trace instead"
        cause = f"the model checker gave this trace no loop, so --loop invents one; {advice}"
        reading.note(place, cause, is_warning=True)
    return None


def _close_loop(run: Run, path: str, reading: Reading) -> int:
    """Choose among a lasso's marks, and drop its last state, which only repeats the marked one."""
    marks, last = run.marks, run.steps.pop()
    loop = reading.loop if reading.loop is not None and reading.loop in marks else marks[0]
    place = f"{path}:{last.line}"
    if loop == len(run.steps):
        raise InputError(f"{place}: the loop has no step; is the output cut off?")
    marked = run.steps[loop]
    if differing := _differing(last.values, marked):
        raise InputError(
            f"{place}: the last state should repeat the loop's first, on line {marked.line}, "
            f"but {differing[0]} differs; is the output cut off?"
        )
    if differing := _differing(run.in_doubt, marked):
        reading.note(
            place,
            f"the last state repeats the loop's first except in {listing(differing)}, "
            "as a DEFINE over an input may; if that is none, the output is cut off",
        )
    if len(marks) > 1 and reading.loop != loop:
        log.warning(
            f"{path}:{marked.line}: loops start at the steps {listing(map(str, marks))}; "
            "taking the first, and --loop K takes another"
        )
    return loop


def _differing(values: dict[str, str], step: Step) -> list[str]:
    return [name for name, value in values.items() if step.values.get(name, value) != value]
