"""The option table: every option of reading, learning and generating traces, declared once.

An entry gives the default, the kind of value, the group in the help, and the help. The field's name
is the keyword in the API, the key in `ltlkit.toml`, and with dashes the flag. The code that uses an
option reads it as an attribute: `reading.window`, `problem.max_size`. An entry's `feature` is what
a learner must list in `supports` to be given the option.

This module loads no large library, since `ltlkit --help` imports it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from ltlkit.logic.definitions import Definition
from ltlkit.logic.formula import Op
from ltlkit.logic.vocabulary import DEFAULT_OPERATORS
from ltlkit.option_kinds import (
    BYTES,
    CONFIDENCE,
    LENGTHS,
    OPERATORS,
    PAIRS,
    PATTERNS,
    PROBABILITY,
    SECONDS,
    SHARE,
    SPEC,
    SPECS,
    SWITCH,
    TEMPLATES,
    TEXT,
    TEXTS,
    TOLERANCES,
    TRACE_KIND,
    VALUE,
    whole,
)
from ltlkit.runtime.settings import option

if TYPE_CHECKING:
    from ltlkit.logic.spec import Spec
    from ltlkit.logic.templates import Template

# The groups of the help, in the order in which it lists them.
NOISE = "Noisy traces"
SHAPE = "The formula to find"
KNOWN = "What you already know"
ENGINE = "The learner and its limits"
DRAWING = "The traces to draw"
COLUMNS = "What the columns mean"
FILES = "Reading files"
GROUPS = (DRAWING, NOISE, SHAPE, KNOWN, ENGINE, COLUMNS, FILES)

FOR_WHOLE_TRACES = (
    "hold",
    "tolerance",
    "window",
    "label",
    "positive_label",
    "label_by",
    "before",
    "loop",
    "only",
)
"""The options of reading that a monitor refuses."""

_FORMATS = "trace json jsonl csv tsv parquet xlsx xes lines texada nusmv ts ucr vcd fst"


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
    before: Any = option(None, TEXT, COLUMNS, "FORMULA", "Cut each trace before this first holds.")
    define: tuple[Definition, ...] = option(
        (), TEXTS, COLUMNS, "TEXT", "Make an atom, as in 'hot = Temperature > 26'. Repeats."
    )
    tolerance: Mapping[str, float] = option(
        {}, TOLERANCES, COLUMNS, "COL=AMOUNT", "A reading may be off by this much. Repeats."
    )
    ignore: tuple[str, ...] = option((), TEXTS, COLUMNS, "A,B", "Drop columns or events. Repeats.")
    where: Mapping[str, str] = option(
        {}, PAIRS, COLUMNS, "COL=VALUE", "Keep only the rows that have this value. Repeats."
    )
    hold: bool = option(
        False, SWITCH, COLUMNS, None, "An empty cell keeps its column's last value."
    )
    window: int | None = option(None, whole(1), COLUMNS, "N", "Cut traces into pieces of N steps.")
    clock: str | None = option(
        None, TEXT, COLUMNS, "NAME", "In a waveform, a step is a rising edge of this."
    )
    scope: str | None = option(None, TEXT, COLUMNS, "PATH", "The module of a waveform to read.")
    reset: str | None = option(
        None, TEXT, COLUMNS, "FORMULA", "Drop the activations it interrupts, as in '!rst_n'."
    )
    unfinished: bool = option(
        False, SWITCH, FILES, None, "Traces may go on: what only their end would break is pending."
    )
    loop: int | None = option(
        None, whole(0), FILES, "K", "Read finite traces as lassos that loop to step K."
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
        whole(0),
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
        "Mine rules on these columns; the others are inputs.",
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
    max_size: int | None = option(None, whole(1), SHAPE, "N", "The largest size to try.")
    max_rules: int | None = option(
        None, whole(1), SHAPE, "N", "At most N rules, the most useful first.", feature="max_rules"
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
    top: int = option(1, whole(1), SHAPE, "N", "Find this many inequivalent formulas.")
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
    seed: int = option(0, whole(0), ENGINE, "N", "The seed of all random choices; by default 0.")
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

    count: int = option(100, whole(2), DRAWING, "N", "How many traces in all; by default 100.")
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
    seed: int = option(0, whole(0), DRAWING, "N", "The seed of all random choices; by default 0.")
    mislabel: Fraction = option(
        Fraction(0), SHARE, NOISE, "R", "The share of labels to make wrong."
    )
    drop: Fraction = option(Fraction(0), SHARE, NOISE, "R", "The share of values to lose.")
