"""The option table: every option of reading, learning and generating traces, declared once.

An entry gives the default, the kind of value, the group in the help, and the help. The field's name
is the keyword in the API, the key in `ltlkit.toml`, and with dashes the flag. The code that uses an
option reads it as an attribute: `reading.window`, `problem.max_size`. An entry's `feature` is what
a learner must list in `supports` to be given the option.

This module loads no large library, since `ltlkit --help` imports it.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any

from ltlkit.logic.definitions import Definition
from ltlkit.logic.formula import Op
from ltlkit.logic.vocabulary import DEFAULT_OPERATORS, parse_operators
from ltlkit.runtime.errors import InputError, share, whole_number
from ltlkit.runtime.settings import Kind, option

if TYPE_CHECKING:
    from ltlkit.logic.spec import Spec
    from ltlkit.logic.templates import Template

_LEAST_MEMORY = 300_000_000
"""Bytes. Most of this is set aside for Python and its libraries."""


def _as_tuple(value: Any) -> tuple[Any, ...]:
    return (value,) if isinstance(value, str | re.Pattern) else tuple(value)


def _seconds(value: Any) -> float:
    if not (isinstance(value, Real) and float(value) > 0):
        raise InputError(f"must be more than 0 seconds, not {value}")
    return float(value)


def _probability(value: Any) -> float:
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        raise InputError(f"must be above 0 and below 1, not {value}")
    return float(value)


def _confidence(value: Any) -> float:
    if isinstance(value, bool) or not (isinstance(value, Real) and 0 < float(value) <= 1):
        raise InputError(f"must be a share above 0 and at most 1, such as 0.95, not {value}")
    return float(value)


def _trace_kind(value: str) -> str:
    if value not in ("finite", "lassos"):
        raise InputError(f"must be finite or lassos, not {value!r}")
    return value


def _bytes(value: str | float) -> int:
    """Read an amount of memory such as 500MB or 2GB; a bare number is in GB."""
    match = re.fullmatch(r"([0-9]{1,9}\.?[0-9]*|\.[0-9]+) ?(?:([MG])I?B?)?", str(value).upper())
    amount = float(match[1]) * (1e6 if match[2] == "M" else 1e9) if match else 0
    if amount < _LEAST_MEMORY:
        raise InputError(f"must be 300MB or more, written like 500MB or 2GB, not {value}")
    return int(amount)


def _pairs(value: Mapping[str, object] | Iterable[str]) -> dict[str, str]:
    """Read KEY=VALUE texts, or a mapping, as a mapping of texts."""
    if isinstance(value, Mapping):
        return {key: str(v).lower() if isinstance(v, bool) else str(v) for key, v in value.items()}
    pairs = [text.partition("=") for text in _as_tuple(value)]
    for key, equals, rest in pairs:
        if not (key.strip() and equals):
            raise InputError(f"must have the form KEY=VALUE, not {key + equals + rest!r}")
    return {key.strip(): text for key, _, text in pairs}


def _tolerances(value: Mapping[str, object] | Iterable[str]) -> dict[str, float]:
    """Read COLUMN=AMOUNT texts, or a mapping, as the amount for each column."""
    amounts = {}
    for column, text in _pairs(value).items():
        try:
            amounts[column] = float(text)
        except ValueError:
            raise InputError(f"must give {column} a number, as in x=0.5, not {text!r}") from None
        if not 0 <= amounts[column] < float("inf"):
            raise InputError(f"must be a finite amount, 0 or more, not {column}={text}")
    return amounts


def _lengths(value: int | str | tuple[int, int] | range) -> range:
    """Read a number of steps, or a range of them such as 5-10."""
    if isinstance(value, range) and value.step == 1:
        value = value.start, value.stop - 1
    text = "-".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    match = re.fullmatch(r"\s*([0-9]{1,12})\s*(?:-\s*([0-9]{1,12})\s*)?", text)
    if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]):
        raise InputError(f"must be a number of steps, or a range such as 5-10, not {text}")
    return range(int(match[1]), int(match[2] or match[1]) + 1)


def _spec(value: Any, *, joins: bool = False) -> Any:
    """Read a spec. With `joins`, a flag may be repeated, which means all of its specs."""
    # Imported late, as the parser is too slow to load for `--help`.
    from ltlkit.logic.spec import joined, read_spec

    given = value if isinstance(value, list | tuple) else [value]
    if len(given) > 1 and not joins:
        raise InputError("is given twice; put all the rules in one spec")
    return joined(list(map(read_spec, given))) if given else None


def _templates(value: Any) -> tuple[Any, ...]:
    from ltlkit.logic.template_reader import read_templates

    given = value if isinstance(value, list | tuple) else [value]
    return tuple(template for one in given for template in read_templates(one))


def _whole(least: int) -> Kind:
    return Kind(int, "a whole number", partial(whole_number, "", least=least))


TEXT = Kind(str, "text")
TEXTS = Kind(list[str], "text or a list of texts", _as_tuple)
PATTERNS = Kind(list[str], "text or a list of texts", lambda value: _as_tuple(value) or None)
VALUE = Kind(str, "text, a number or a truth value", str)
SWITCH = Kind(bool, "true or false")
SHARE = Kind(str, "a number", partial(share, ""))
PROBABILITY = Kind(float, "a number", _probability)
CONFIDENCE = Kind(float, "a number", _confidence)
SECONDS = Kind(float, "a number", _seconds)
TRACE_KIND = Kind(str, "text", _trace_kind)
BYTES = Kind(str, "text or a number", _bytes)
PAIRS = Kind(list[str], "a table", _pairs)
TOLERANCES = Kind(list[str], "a table", _tolerances)
LENGTHS = Kind(str, "text or a number", _lengths)
OPERATORS = Kind(str, "text or a list of texts", parse_operators)
SPEC = Kind(list[str], "text", _spec)
SPECS = Kind(list[str], "text or a list of texts", partial(_spec, joins=True))
TEMPLATES = Kind(list[str], "text or a list of texts", _templates)

# The groups of the help, in the order in which it lists them.
NOISE = "Noisy traces"
SHAPE = "The formula to find"
KNOWN = "What you already know"
ENGINE = "The learner and its limits"
DRAWING = "The traces to draw"
COLUMNS = "What the columns mean"
FILES = "Reading files"
GROUPS = (DRAWING, NOISE, SHAPE, KNOWN, ENGINE, COLUMNS, FILES)

_FORMATS = "trace json jsonl csv tsv parquet xlsx xes lines texada nusmv ts ucr"


@dataclass(frozen=True, kw_only=True, eq=False)
class ReadingOptions:
    """How files become traces: the keywords of `read_traces`, and `[traces]` in ltlkit.toml."""

    case: str | None = option(None, TEXT, COLUMNS, "COL", "The column that names each row's trace.")
    event: tuple[str, ...] = option(
        (), TEXTS, COLUMNS, "COL", "The column that names each row's event. Repeats."
    )
    time: str | None = option(None, TEXT, COLUMNS, "COL", "The column to sort each trace by.")
    time_format: str | None = option(
        None, TEXT, COLUMNS, "FORMAT", "As in '%d/%m/%Y %H:%M', or a unit such as ms."
    )
    label: str | None = option(None, TEXT, COLUMNS, "COL", "The column of labels.")
    positive_label: str | None = option(
        None, VALUE, COLUMNS, "VALUE", "The label that is positive."
    )
    label_by: Any = option(None, TEXT, COLUMNS, "SPEC", "Label by whether this is satisfied.")
    define: tuple[Definition, ...] = option(
        (), TEXTS, COLUMNS, "TEXT", "Make an atom, as in 'hot = Temperature > 26'. Repeats."
    )
    tolerance: Mapping[str, float] = option(
        {}, TOLERANCES, COLUMNS, "COL=AMOUNT", "A reading may be off by this much. Repeats."
    )
    ignore: tuple[str, ...] = option((), TEXTS, COLUMNS, "NAME", "Drop a column or event. Repeats.")
    where: Mapping[str, str] = option(
        {}, PAIRS, COLUMNS, "COL=VALUE", "Keep only the rows that have this value. Repeats."
    )
    hold: bool = option(
        False, SWITCH, COLUMNS, None, "An empty cell keeps its column's last value."
    )
    window: int | None = option(None, _whole(1), COLUMNS, "N", "Cut traces into pieces of N steps.")
    unfinished: bool = option(
        False, SWITCH, FILES, None, "Traces may go on: what only their end would break is pending."
    )
    loop: int | None = option(
        None, _whole(0), FILES, "K", "Read finite traces as lassos that loop to step K."
    )
    only: str | None = option(
        None, TRACE_KIND, FILES, "KIND", "Keep one kind of trace: finite or lassos."
    )
    format: str | None = option(None, TEXT, FILES, "NAME", f"One of: {_FORMATS}.")
    pattern: tuple[str, ...] | None = option(
        None,
        PATTERNS,
        FILES,
        "REGEX",
        "Read raw log lines; named groups become columns. Repeats: the first match counts.",
    )
    encoding: str | None = option(None, TEXT, FILES, "NAME", "The encoding, if it is not Unicode.")
    sheet: str | None = option(None, TEXT, FILES, "NAME", "The sheet of a workbook.")


@dataclass(frozen=True, kw_only=True, eq=False)
class FlipOptions:
    """Which cells a sensor may have got wrong. Together these make an `Uncertainty`."""

    flips: int | None = option(
        None,
        _whole(0),
        NOISE,
        "N",
        "At most this many cells of a trace are wrong.",
        flags=("--flips", "-k"),
        feature="flips",
    )
    uncertain: tuple[str, ...] = option(
        (),
        TEXTS,
        NOISE,
        "ATOM[:FIRST-LAST]",
        "Where cells may be wrong; * is any atom. Repeats.",
        feature="flips",
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class ProblemOptions:
    """The options that a learner finds on its `Problem`."""

    noisy: bool = option(
        False,
        SWITCH,
        NOISE,
        None,
        "Labels, values or events may be wrong: find out how, and give the most probable spec.",
        feature="noisy",
    )
    max_loss: Fraction = option(
        Fraction(0),
        SHARE,
        NOISE,
        "R",
        "The share of traces that need not fit.",
        flags=("--max-loss", "--kappa"),
        feature="max_loss",
    )
    confidence: float | None = option(
        None,
        CONFIDENCE,
        NOISE,
        "C",
        "Mine rules that each hold in at least this share of their activations.",
        feature="confidence",
    )
    balance: bool = option(
        False, SWITCH, NOISE, None, "Weigh both classes equally.", flags=("--balance/--no-balance",)
    )
    require: tuple[str, ...] = option(
        (), TEXTS, SHAPE, "A,B", "Atoms that must occur.", feature="require"
    )
    outputs: tuple[str, ...] = option(
        (),
        TEXTS,
        SHAPE,
        "A,B",
        "Mine rules on what these columns do; the others are inputs.",
        feature="outputs",
    )
    operators: tuple[Op, ...] = option(
        DEFAULT_OPERATORS,
        OPERATORS,
        SHAPE,
        "LIST",
        "By default '! & | -> X F G U'.",
        feature="operators",
    )
    max_size: int | None = option(None, _whole(1), SHAPE, "N", "The largest size to try.")
    max_rules: int | None = option(
        None, _whole(1), SHAPE, "N", "At most N rules, the most useful first.", feature="max_rules"
    )
    declare: bool = option(
        False,
        SWITCH,
        SHAPE,
        None,
        "Use Declare templates only, as `-o model.decl` does.",
        feature="declare",
    )
    signals: tuple[str, ...] = option(
        (),
        TEXTS,
        SHAPE,
        "X,Y",
        "Learn thresholds on these columns, with time bounds; * is every column of numbers.",
        feature="signals",
    )
    bounds: bool = option(
        False, SWITCH, SHAPE, None, "Learn time bounds, such as deadlines.", feature="bounds"
    )
    prove: bool = option(
        False,
        SWITCH,
        SHAPE,
        None,
        "Go on until the answer is proved smallest, or the time is up.",
        feature="proofs",
    )
    top: int = option(1, _whole(1), SHAPE, "N", "Find this many inequivalent formulas.")
    template: "tuple[Template, ...]" = option(
        (),
        TEMPLATES,
        KNOWN,
        "TEXT",
        "The answer's shape, as in 'G(?a -> F ?b)', or a file of shapes. Repeats.",
        feature="templates",
    )
    from_spec: "Spec | None" = option(
        None,
        SPEC,
        KNOWN,
        "SPEC",
        "Change this spec as little as the traces allow.",
        flags=("--from",),
        feature="repair",
    )
    implies: "Spec | None" = option(
        None,
        SPECS,
        KNOWN,
        "SPEC",
        "Be at least as strong as this. Repeats.",
        feature="implications",
    )
    implied_by: "Spec | None" = option(
        None, SPEC, KNOWN, "SPEC", "Be at least as weak as this.", feature="implications"
    )
    solver: str | None = option(
        None, TEXT, ENGINE, "NAME", "See `ltlkit solvers`.", feature="solver"
    )
    timeout: float = option(
        300.0, SECONDS, ENGINE, "SECONDS", "Give up after this long; by default 300."
    )
    memory: int = option(
        2_000_000_000, BYTES, ENGINE, "SIZE", "Stay within this; by default 2GB.", feature="memory"
    )
    seed: int = option(0, _whole(0), ENGINE, "N", "The seed of all random choices; by default 0.")
    options: Mapping[str, str] = option(
        {},
        PAIRS,
        ENGINE,
        "KEY=VALUE",
        "An option of the learner's own. Repeats.",
        flags=("--option",),
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class LearningOptions(ProblemOptions, FlipOptions):
    """The keywords of `learn`, and `[learn]` in ltlkit.toml."""

    learner: Any = option(None, TEXT, ENGINE, "NAME", "See `ltlkit learners`.")


@dataclass(frozen=True, kw_only=True, eq=False)
class DrawingOptions(FlipOptions):
    """Which traces to draw, and how to spoil them: the keywords of `generate`."""

    count: int = option(100, _whole(2), DRAWING, "N", "How many traces in all; by default 100.")
    length: range = option(
        range(5, 11), LENGTHS, DRAWING, "N[-M]", "Steps a trace; by default 5-10."
    )
    atoms: tuple[str, ...] = option((), TEXTS, DRAWING, "A,B", "Atoms besides the spec's.")
    near_miss: bool = option(
        False, SWITCH, DRAWING, None, "Each negative trace breaks exactly one rule."
    )
    events: bool = option(False, SWITCH, DRAWING, None, "Exactly one atom a step: an event log.")
    persistence: float = option(
        0.5, PROBABILITY, DRAWING, "P", "How likely an atom keeps its value; by default 0.5."
    )
    seed: int = option(0, _whole(0), DRAWING, "N", "The seed of all random choices; by default 0.")
    mislabel: Fraction = option(
        Fraction(0), SHARE, NOISE, "R", "The share of labels to make wrong."
    )
    drop: Fraction = option(Fraction(0), SHARE, NOISE, "R", "The share of values to lose.")
