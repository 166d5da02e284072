"""Finds the traces in the output of NuSMV or nuXmv, by the grammar of its trace explainer.

    printing = description, step, {step}
    step     = {assignment}, ["-> Input: 1.2 <-", {assignment}], ["-- Loop starts here"],
               "-> State: 1.2 <-", {assignment}

Nothing marks the end of a printing, and other commands print assignments too. So it reaches to
its last heading, and from there as far as the lines are assignments, comments or blank.

The assignments that open a step are the DEFINEs that depend on the transition into it. They look
like the end of the state before, which is where they belong. The last state has none of them.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ltlkit.io.formats.options import Reading
from ltlkit.runtime.errors import InputError

_HEADING = re.compile(r"-> (State|Input): ([0-9]{1,9})\.([1-9][0-9]{0,8}) <-")
_ASSIGNMENT = re.compile(r"(\S+) = (\S.*?)( --.*)?")
_LOOP_MARK = "-- Loop starts here"
_DESCRIPTION = "Trace Description:"
_BANNER = re.compile(r"\*\*\* This is (NuSMV|nuXmv)")
_PROMPTS = re.compile(r"(?:(?:NuSMV|nuXmv) > ?)*")
_VERDICT = re.compile(r"-- (specification|invariant|LTL spec|Property|cannot prove|Using COI)")
_FIRST_LETTERS = ("-", "***", "Trace", "NuSMV", "nuXmv")
"""Of the headings, and of the lines that open a passage. Most lines need no closer look."""
_SPURIOUS = re.compile(r"--.*counter-?example is spurious", re.IGNORECASE)
_COMMENT = re.compile(r"(-- .*|--)?")
_TIME_ELAPSE = "-- [ time elapse"
_LIKE_A_MARKER = re.compile(r"--.*loop starts here|-> ?(state|input):", re.IGNORECASE)
_LIKE_AN_ASSIGNMENT = re.compile(r"[a-z_][^\s=]* ?= ?[^\s=]*", re.IGNORECASE)
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")

Line = tuple[int, str]
"""A line's number and its text."""


@dataclass
class Step:
    """One state, as it was printed."""

    line: int
    """That of its heading."""
    values: dict[str, str]
    """Of all variables, whether they changed or not, and of the inputs that follow."""
    starts_a_loop: bool


@dataclass
class Printing:
    """One appearance of a trace, or of a stretch of it."""

    number: str
    session: int
    """Counts the starts of the model checker. In each session, the numbers start again."""
    is_new: bool
    """Whether it repeats no earlier one, as it comes with a verdict or has no description."""
    is_an_induction_step: bool
    first: int
    """The position in the trace of its first step, counted from 0."""
    steps: list[Step] = field(default_factory=list)
    inputs: set[str] = field(default_factory=set)
    has_inputs: bool = False
    """Whether there is an Input section, even one in which all variables are hidden."""
    names: dict[str, None] = field(default_factory=dict)
    """What the State sections list, in order."""
    listed_last: set[str] = field(default_factory=set)
    """What the last State section lists, unless an input follows it."""


def printings_in(text: str, path: str, reading: Reading) -> list[Printing]:
    """Parse each printing of a trace, but for those that the model checker calls spurious."""
    printings, session, preamble = [], 0, ""
    for lines in _passages(text):
        session += bool(_BANNER.match(lines[0][1]))
        if printing := _printing(lines, session, preamble, path, reading):
            if spurious := next((n for n, line in lines if _SPURIOUS.match(line)), None):
                place = f"{path}:{printing.steps[0].line}"
                reading.note(place, f"left out, as line {spurious} calls this trace spurious")
            else:
                printings.append(printing)
        preamble = "" if printing else " ".join(line for _, line in lines)
    return printings


def _passages(text: str) -> Iterator[list[Line]]:
    """Cut the output wherever something new starts, so that a passage has at most one printing."""
    passage: list[Line] = []
    trace = None
    """The number of the trace of which the passage has a state."""
    for number, raw in enumerate(_COLOUR_CODE.sub("", text).split("\n"), 1):
        # Copying from a terminal or a web page adds colours and unusual spaces.
        whole = " ".join(raw.split())
        if not whole.startswith(_FIRST_LETTERS):
            passage.append((number, whole))
            continue
        line = _PROMPTS.sub("", whole, count=1)
        heading = _HEADING.fullmatch(line)
        restarts = heading and trace and (heading[2] != trace or heading[3] == "1")
        opens = line.startswith(_DESCRIPTION) or _VERDICT.match(line) or _BANNER.match(line)
        if passage and (restarts or opens or line != whole):
            # A loop mark stands before the heading that it belongs to.
            cut = _start_of_mark(passage) if restarts else len(passage)
            yield passage[:cut]
            passage, trace = passage[cut:], None
        passage.append((number, line))
        if heading and heading[1] == "State":
            trace = heading[2]
    yield passage


def _start_of_mark(passage: list[Line]) -> int:
    """Give the position of the loop mark that ends a passage, or its length if there is none."""
    last = next(at for at in reversed(range(len(passage))) if passage[at][1])
    return last if passage[last][1] == _LOOP_MARK else len(passage)


def _printing(
    lines: list[Line], session: int, preamble: str, path: str, reading: Reading
) -> Printing | None:
    """Parse the trace in a passage, if there is one. `preamble` is the passage before it."""
    lines, rest = _split_at_the_end(lines)
    for number, line in lines + rest:
        if "-" in line:
            _refuse_odd_marker(line, f"{path}:{number}")
    if mark := next((number for number, line in rest if line == _LOOP_MARK), None):
        raise InputError(f"{path}:{mark}: no state follows; is the output cut off?")
    heading = next(filter(None, (_HEADING.fullmatch(line) for _, line in lines)), None)
    if heading is None:
        return None
    if stray := next((number for number, line in rest if _ASSIGNMENT.fullmatch(line)), None):
        reading.note(f"{path}:{stray}", "passing over values that follow the end of a trace")
    opening = lines[0][1]
    is_described = opening.startswith(_DESCRIPTION)
    printing = Printing(
        number=heading[2],
        session=session,
        is_new="-- as demonstrated by" in preamble or not is_described,
        is_an_induction_step="the induction fail" in preamble + opening,
        first=int(heading[3]) - 1,
    )
    if not (is_described and printing.first):
        # Only a printing that takes up a trace has values before its first heading.
        start = next(at for at, (_, line) in enumerate(lines) if line == heading[0])
        lines = [one for one in lines[:start] if one[1] == _LOOP_MARK] + lines[start:]
    _add_steps(printing, lines, path)
    return printing if printing.steps else None


def _split_at_the_end(lines: list[Line]) -> tuple[list[Line], list[Line]]:
    """Split a passage into the lines up to the end of its printing, and those after it."""
    headings = [at for at, (_, line) in enumerate(lines) if _HEADING.fullmatch(line)]
    end = headings[-1] + 1 if headings else 0
    while headings and end < len(lines) and _continues_a_section(lines[end][1]):
        end += 1
    return lines[:end], lines[end:]


def _continues_a_section(line: str) -> bool:
    patterns = (_ASSIGNMENT, _LIKE_AN_ASSIGNMENT, _COMMENT)
    return line != _LOOP_MARK and any(pattern.fullmatch(line) for pattern in patterns)


def _refuse_odd_marker(line: str, place: str) -> None:
    """Refuse a line that would lose a loop, a state or a delay if it were passed over."""
    if line.startswith(_TIME_ELAPSE):
        raise InputError(f"{place}: the traces of timed models cannot be read")
    if _LIKE_A_MARKER.search(line) and line != _LOOP_MARK and not _HEADING.fullmatch(line):
        raise _unreadable(line, place)


def _add_steps(printing: Printing, lines: list[Line], path: str) -> None:
    """Follow the sections of a printing. Each lists only what has changed."""
    values: dict[str, str] = {}
    section, mark = "", 0
    for number, line in lines:
        if heading := _HEADING.fullmatch(line):
            section, expected = heading[1], printing.first + len(printing.steps) + 1
            if (heading[2], int(heading[3])) != (printing.number, expected):
                raise InputError(
                    f"{path}:{number}: {printing.number}.{expected} was expected, not {line!r}"
                )
            printing.listed_last = set()
            if section == "State":
                values = dict(values)
                printing.steps.append(Step(number, values, starts_a_loop=bool(mark)))
                mark = 0
            else:
                printing.has_inputs = True
        elif line == _LOOP_MARK:
            mark = number
        elif assignment := _ASSIGNMENT.fullmatch(line):
            name = assignment[1]
            values[name] = assignment[2]
            if section == "Input":
                printing.inputs.add(name)
            elif section == "State":
                printing.names[name] = None
                printing.listed_last.add(name)
        elif _LIKE_AN_ASSIGNMENT.fullmatch(line):
            raise _unreadable(line, f"{path}:{number}")
    if mark:
        raise InputError(f"{path}:{mark}: no state follows; is the output cut off?")


def _unreadable(line: str, place: str) -> InputError:
    return InputError(
        f"{place}: cannot read {line!r}; the lines of a trace are like "
        f"'-> State: 1.1 <-', 'busy = TRUE' and {_LOOP_MARK!r}"
    )
