"""`ltlkit check`."""

from typing import Annotated

from ltlkit.cli import options
from ltlkit.cli.exits import Exit
from ltlkit.cli.options import option, read_dialect
from ltlkit.cli.output import show
from ltlkit.cli.protection import protect
from ltlkit.cli.traces import Reading


def check(
    spec: options.SpecText,
    traces: options.Traces = None,
    *,
    flips: options.Flips,
    explain: Annotated[bool, option("Say where and why.", None, "--explain")] = False,
    html: options.Html = None,
    reading: Reading,
    dialect: options.Dialect = None,
    as_json: options.Json = False,
) -> Exit:
    """Check traces against a spec.

    Positive and unlabelled traces should satisfy the whole spec, and negative ones violate it.

    Example: ltlkit check 'G(request -> F grant)' traces/
    """
    import ltlkit
    from ltlkit.report.check import describe_check

    protect([spec, *reading.inputs(traces)], html)
    rules = ltlkit.read_spec(spec, read_dialect(dialect))
    sample = reading.read(traces, dialect, rules)
    result = ltlkit.check(rules, sample, **flips)
    if html:
        ltlkit.write_html(result, html)
    show(
        as_json,
        lambda: result.to_json(dialect, explain=explain),
        lambda: describe_check(result, dialect, explain),
    )
    return Exit.NO if result.unexpected else Exit.UNDECIDED if result.undecided else Exit.YES
