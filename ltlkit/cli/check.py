"""`ltlkit check`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from ltlkit.cli import options
from ltlkit.cli.exits import Exit
from ltlkit.cli.limits import unknown_at_a_limit
from ltlkit.cli.options import option, read_dialect
from ltlkit.cli.output import rendered, show_text
from ltlkit.cli.protection import protect
from ltlkit.cli.traces import Reading
from ltlkit.options import LearningOptions
from ltlkit.runtime.errors import InputError
from ltlkit.runtime.files import write_text
from ltlkit.runtime.settings import check_options

_KEYS = ("results", "unexpected", "undecided", "confusion", "balanced_accuracy")


def check(
    spec: options.SpecText,
    traces: options.Traces = None,
    *,
    flips: options.Flips,
    explain: Annotated[bool, option("Say where and why.", None, "--explain")] = False,
    html: options.Html = None,
    violations: Annotated[
        Path | None, option("Write each exception to a .csv, .jsonl or .parquet.", "FILE")
    ] = None,
    verdicts: Annotated[
        Path | None, option("Write a table of traces by rules, in the same formats.", "FILE")
    ] = None,
    baseline: Annotated[
        Path | None, option("Count only the exceptions that this --violations file lacks.", "FILE")
    ] = None,
    strict: Annotated[
        bool,
        option("Fail on a rule that is never activated, or an unknown event.", None, "--strict"),
    ] = False,
    junit: Annotated[Path | None, option("Write JUnit XML, a test case a rule.", "FILE")] = None,
    reading: Reading,
    memory: Annotated[
        str | None, option("Check in batches what would not fit in this.", "SIZE")
    ] = None,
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
    from ltlkit.io.sizes import are_too_large
    from ltlkit.logic.spec import written_out
    from ltlkit.report.gate import gate_of
    from ltlkit.traces.uncertainty import Uncertainty
    from ltlkit.traces.unknown_names import collecting_unknown_events

    inputs = [spec, *reading.inputs(traces), *filter(None, [baseline])]
    protect(inputs, html, verdicts, violations, junit)
    if baseline and explain:
        raise InputError(
            "--explain may tell of an exception that --baseline has; leave one out, or use --html"
        )
    room = check_options(LearningOptions, {"memory": memory}).get("memory")
    paths = _labelled_paths(traces, reading)
    with unknown_at_a_limit(as_json, dict.fromkeys(_KEYS), timeout=timeout), ExitStack() as stack:
        unknown_events = stack.enter_context(collecting_unknown_events())
        write = earlier = None
        if violations:
            from ltlkit.monitoring.records import writing_records

            write = stack.enter_context(writing_records(violations))
        if baseline:
            from ltlkit.monitoring.baseline import Baseline

            earlier = Baseline(baseline, write)
            write = earlier.add
        if verdicts:
            from ltlkit.monitoring.records import writing_records

            write_table = stack.enter_context(writing_records(verdicts, "--verdicts"))
        rules = ltlkit.read_spec(spec, read_dialect(dialect))
        named = names_in(rules, Uncertainty.of(flips.get("flips"), flips.get("uncertain", ())))
        result = None
        if are_too_large((path for path, _ in paths), room):
            from ltlkit.io.read import settings_for
            from ltlkit.monitoring.large_files import check_in_batches

            first = [paths[0][0]]
            _, settings = settings_for([rules], first, read_dialect(dialect), reading.flags, named)
            others = {**flips, "explain": explain, "html": html, "scheduler": scheduler}
            rules = written_out(rules, settings.abbreviations)
            result = check_in_batches(rules, paths, settings, write, others)
        if result is None:
            with file_reader(scheduler) as reader:
                sample = reading.read(traces, dialect, rules, reader=reader, named=named)
            rules = written_out(rules, sample.abbreviations)
            result = ltlkit.check(rules, sample, **flips)
            if baseline and sample.loops is not None:
                raise InputError("--baseline is for finite traces; check lassos without it")
            if write:
                from ltlkit.monitoring.samples import exceptions_in

                write(exceptions_in(rules.rules, result))
        exceptions = earlier.compared(rules, result) if earlier else None
        gate = gate_of(rules, result, exceptions, unknown_events if strict else None)
        if junit:
            from ltlkit.report.junit import junit_xml

            write_text(junit, junit_xml(gate, rules.source))
        if verdicts:
            write_table(result.to_frame())
        if html:
            ltlkit.write_html(result, html)
        # Explanations are worked out only here, so this too is on the clock.
        text = rendered(
            as_json,
            lambda: gate.to_json(dialect, explain=explain),
            lambda: gate.describe(dialect, explain),
        )
    show_text(text)
    return Exit.NO if gate.fails else Exit.UNDECIDED if gate.result.undecided else Exit.YES


def _labelled_paths(traces: list[Path] | None, reading: Reading) -> list[tuple[Path, bool | None]]:
    groups = {None: traces, True: reading.positive, False: reading.negative}
    paths = [(path, label) for label, group in groups.items() for path in group or ()]
    return paths or [(Path("traces"), None)]
