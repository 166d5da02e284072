"""`ltlkit check`."""

from typing import Annotated

from ltlkit.cli import options
from ltlkit.cli.exits import Exit
from ltlkit.cli.limits import unknown_at_a_limit
from ltlkit.cli.options import option, read_dialect
from ltlkit.cli.output import rendered
from ltlkit.cli.protection import protect
from ltlkit.cli.traces import Reading

_KEYS = ("results", "unexpected", "undecided", "confusion", "balanced_accuracy")


def check(
    spec: options.SpecText,
    traces: options.Traces = None,
    *,
    flips: options.Flips,
    explain: Annotated[bool, option("Say where and why.", None, "--explain")] = False,
    html: options.Html = None,
    reading: Reading,
    timeout: Annotated[
        float | None, option("Give up after this long; by default never.", "SECONDS")
    ] = None,
    scheduler: Annotated[
        str | None, option("Read the files on this Dask cluster, or local.", "ADDRESS")
    ] = None,
    dialect: options.Dialect = None,
    as_json: options.Json = False,
) -> Exit:
    """Check traces against a spec.

    Positive and unlabelled traces should satisfy the whole spec, and negative ones violate it.

    Example: ltlkit check 'G(request -> F grant)' traces/
    """
    import ltlkit
    from ltlkit.checking.check import names_in
    from ltlkit.io.cluster import file_reader
    from ltlkit.report.check import describe_check
    from ltlkit.traces.uncertainty import Uncertainty

    protect([spec, *reading.inputs(traces)], html)
    with unknown_at_a_limit(as_json, dict.fromkeys(_KEYS), timeout=timeout):
        rules = ltlkit.read_spec(spec, read_dialect(dialect))
        named = names_in(rules, Uncertainty.of(flips.get("flips"), flips.get("uncertain", ())))
        with file_reader(scheduler) as reader:
            sample = reading.read(traces, dialect, rules, reader=reader, named=named)
        result = ltlkit.check(rules, sample, **flips)
        if html:
            ltlkit.write_html(result, html)
        # Explanations are worked out only here, so this too is on the clock.
        text = rendered(
            as_json,
            lambda: result.to_json(dialect, explain=explain),
            lambda: describe_check(result, dialect, explain),
        )
    print(text, flush=True)
    return Exit.NO if result.unexpected else Exit.UNDECIDED if result.undecided else Exit.YES
