"""`ltlkit check`."""

from ltlkit.cli import options
from ltlkit.cli.command import Exit
from ltlkit.cli.options import Reading, read_dialect
from ltlkit.cli.output import show


def check(
    spec: options.SpecText,
    traces: options.Traces = None,
    *,
    flips: options.Flips = None,
    uncertain: options.Uncertain = None,
    reading: Reading,
    dialect: options.Dialect = None,
    as_json: options.Json = False,
) -> Exit:
    """Check traces against a spec.

    Positive and unlabelled traces should satisfy the whole spec, and negative ones violate it.

    Example: ltlkit check 'G(request -> F grant)' traces/
    """
    import ltlkit
    from ltlkit.report.checking import describe_check

    rules = ltlkit.read_spec(spec, read_dialect(dialect))
    result = ltlkit.check(rules, reading.read(traces), flips=flips, uncertain=uncertain or ())
    show(as_json, lambda: result.to_json(dialect), lambda: describe_check(result, dialect))
    return Exit.NO if result.unexpected else Exit.UNDECIDED if result.undecided else Exit.YES
