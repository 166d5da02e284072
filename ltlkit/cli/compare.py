"""The commands that reason about specs: `equiv`, `sat`, `distance` and `simplify`."""

from pathlib import Path
from typing import Annotated

from ltlkit.cli import options
from ltlkit.cli.exits import Exit
from ltlkit.cli.limits import unknown_at_a_limit
from ltlkit.cli.options import option, read_dialect
from ltlkit.cli.output import show
from ltlkit.cli.traces import Reading
from ltlkit.runtime.errors import InputError

_SECONDS = 300
_DISTANCE_KEYS = (
    "both",
    "only_left",
    "only_right",
    "neither",
    "disagreement",
    "jaccard",
    "balanced",
)

_Events = Annotated[bool, option("Consider only event logs: one event at each step.")]
_Infinite = Annotated[bool, option("Consider infinite traces, not finite ones.")]


def distance(
    left: options.LeftSpec,
    right: options.RightSpec,
    *,
    length: Annotated[int | None, option("Count all traces this long; by default 10.", "N")] = None,
    traces: Annotated[list[Path] | None, option("Count these traces instead.", "TRACES")] = None,
    reading: Reading,
    timeout: Annotated[
        float | None, option("Give up after this long; without traces, by default 300.", "SECONDS")
    ] = None,
    dialect: options.Dialect = None,
    as_json: options.Json = False,
) -> Exit:
    """Count the traces on which two specs agree and differ.

    The balanced distance takes the second spec as the truth.

    Example: ltlkit distance 'F a' 'F(a & X b)' --length 8
    """
    import ltlkit
    from ltlkit.report.compare import describe_distance

    first, second = (ltlkit.read_spec(spec, read_dialect(dialect)) for spec in (left, right))
    if traces or reading:
        with unknown_at_a_limit(as_json, dict.fromkeys(_DISTANCE_KEYS), timeout=timeout):
            sample = reading.read(traces, dialect, first, second)
            result = ltlkit.distance(first, second, length=length, traces=sample)
    else:
        timeout = _SECONDS if timeout is None else timeout
        with unknown_at_a_limit(as_json, dict.fromkeys(_DISTANCE_KEYS)):
            result = ltlkit.distance(first, second, length=length, timeout=timeout)
    show(as_json, result.to_json, lambda: describe_distance(result))
    return Exit.YES


def equiv(
    left: options.LeftSpec,
    right: options.RightSpec,
    assume: Annotated[str | None, option("Consider only traces that satisfy this.", "SPEC")] = None,
    events: _Events = False,
    infinite: _Infinite = False,
    timeout: options.Limit = _SECONDS,
    dialect: options.Dialect = None,
    as_json: options.Json = False,
) -> Exit:
    """Decide whether two specs are equivalent on all finite traces, or all infinite ones.

    Example: ltlkit equiv '!X a' 'X !a'
    """
    import ltlkit
    from ltlkit.report.compare import describe_equivalence

    with unknown_at_a_limit(as_json, {"equivalent": None, "witness": None, "relation": "unknown"}):
        result = ltlkit.equivalent(
            left,
            right,
            assume=assume,
            events=events,
            infinite=infinite,
            timeout=timeout,
            dialect=read_dialect(dialect),
        )
    show(as_json, result.to_json, lambda: describe_equivalence(result))
    return Exit.of(result.equivalent)


def sat(
    spec: options.SpecText,
    events: _Events = False,
    infinite: _Infinite = False,
    timeout: options.Limit = _SECONDS,
    dialect: options.Dialect = None,
    as_json: options.Json = False,
) -> Exit:
    """Decide whether some trace satisfies a spec, and whether all do.

    Example: ltlkit sat 'G X a'
    """
    import ltlkit
    from ltlkit.report.compare import describe_satisfiability

    with unknown_at_a_limit(as_json, dict.fromkeys(("satisfiable", "valid", "witness"))):
        result = ltlkit.satisfiable(
            spec, events=events, infinite=infinite, timeout=timeout, dialect=read_dialect(dialect)
        )
    show(as_json, result.to_json, lambda: describe_satisfiability(result))
    return Exit.of(result.satisfiable)


def simplify(
    spec: options.SpecText,
    infinite: _Infinite = False,
    timeout: options.Limit = _SECONDS,
    dialect: options.Dialect = None,
    as_json: options.Json = False,
) -> Exit:
    """Print an equivalent formula whose tree is no larger.

    Example: ltlkit simplify '(a -> a) U b'
    """
    import ltlkit
    from ltlkit.automata.simplify import split_by_exemption
    from ltlkit.logic.formula import conjunction
    from ltlkit.logic.printer import formula_json, unparse
    from ltlkit.logic.reading_line import reading_line
    from ltlkit.logic.spec import UNFINISHED_MARK, as_written

    given = ltlkit.read_spec(spec, read_dialect(dialect))
    if infinite and given.unfinished:
        raise InputError(
            f"{given.source}: is about traces that may go on but will end; "
            f"leave out --infinite, or remove its line `{UNFINISHED_MARK}`"
        )
    infinite = infinite or given.infinite
    with unknown_at_a_limit(as_json, dict.fromkeys(("formula", "size", "tree_size"))):
        parts = split_by_exemption(given)
        found = [ltlkit.simplify(part, infinite=infinite, timeout=timeout) for part in parts]
    found = [as_written(formula, dialect, infinite=infinite) for formula in found]
    answer = formula_json(conjunction(found), dialect)
    if given.reset is not None:
        answer["formula"] = "\n".join(unparse(formula, dialect) for formula in found)
        answer["reset"] = unparse(given.reset, dialect)
    if infinite:
        answer["infinite"] = True
    if given.unfinished:
        answer["unfinished"] = True
    mark = [given.mark] if given.mark and dialect != "latex" else []
    mark += reading_line(given.reading).splitlines() if dialect != "latex" else []
    mark += given.reset_line(dialect).splitlines()
    show(as_json, lambda: answer, lambda: [*mark, *answer["formula"].splitlines()])
    return Exit.YES
