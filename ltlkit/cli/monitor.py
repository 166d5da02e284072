"""`ltlkit monitor`."""

from pathlib import Path
from typing import Annotated, Any

from ltlkit.cli import options
from ltlkit.cli.exits import Exit
from ltlkit.cli.flags import FlagsOf
from ltlkit.cli.options import argument, option, read_dialect
from ltlkit.options import LearningOptions, ReadingOptions
from ltlkit.runtime.settings import check_options

_Source = Annotated[
    Path | None, argument("CSV, JSON Lines, or lines for --pattern; by default stdin.", "SOURCE")
]


def monitor(
    spec: options.SpecText,
    source: _Source = None,
    *,
    follow: Annotated[
        bool, option("Go on as the file grows, is rotated or is truncated.", None, "--follow", "-f")
    ] = False,
    closed_by: Annotated[
        str | None, option("End a case at the row where this holds.", "FORMULA")
    ] = None,
    idle: Annotated[
        str | None, option("End a case that has no row for this long, as in 30min.", "DURATION")
    ] = None,
    memory: Annotated[
        str | None, option("Stop at this size; with --idle, end the idlest cases first.", "SIZE")
    ] = None,
    reading: Annotated[dict[str, Any], FlagsOf(ReadingOptions)],
    dialect: options.Dialect = None,
    as_json: Annotated[bool, option("Print a JSON object a line.", None, "--json")] = False,
) -> Exit:
    """Watch a stream of rows, and print each violation once it is certain.

    At the end, or on Ctrl-C, a summary goes to stderr, with what is still pending.

    Example: ltlkit monitor 'G(request -> F[0,5s] grant)' server.csv --follow
    """
    import ltlkit
    from ltlkit.cli.monitor_run import Run, reading_of
    from ltlkit.io.formats.source import STDIN
    from ltlkit.monitoring.budget import Budget

    source, dialect = source or STDIN, read_dialect(dialect)
    limit = check_options(LearningOptions, {"memory": memory}).get("memory")
    rules = ltlkit.read_spec(spec, dialect)
    closer = None if closed_by is None else ltlkit.read_spec(closed_by, dialect)
    specs = [rules] if closer is None else [rules, closer]
    merged, keywords = reading_of(source, reading, dialect, specs)
    watcher = ltlkit.Monitor(rules, closed_by=closer, idle=idle, dialect=dialect, **keywords)
    budget = Budget(limit, may_end_cases=idle is not None)
    return Run(watcher, budget, as_json=as_json).watch(source, merged, follow=follow)
