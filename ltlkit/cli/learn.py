"""`ltlkit learn`."""

import logging
from pathlib import Path
from typing import Annotated, Any

from ltlkit.cli import options
from ltlkit.cli.exits import Exit
from ltlkit.cli.flags import FlagsOf
from ltlkit.cli.next_command import LearnCommand
from ltlkit.cli.options import option, read_dialect
from ltlkit.cli.output import complain, show, status_line
from ltlkit.cli.protection import protect
from ltlkit.cli.traces import Reading
from ltlkit.options import LearningOptions

_ANSWERS = {"minimal": True, "found": True, "none": False, "unknown": None}


def learn(
    traces: options.Traces = None,
    *,
    learning: Annotated[dict[str, Any], FlagsOf(LearningOptions)],
    output: Annotated[
        Path | None,
        option("Write a spec file, or a Declare model (.decl).", "SPECFILE", "--output", "-o"),
    ] = None,
    html: options.Html = None,
    reading: Reading,
    dialect: options.Dialect = None,
    as_json: options.Json = False,
) -> Exit:
    """Learn a spec from example traces.

    Positive traces will satisfy it, and negative ones, if there are any, violate it. Start with no
    flag: it says what it assumed, and what to run next.

    Example: ltlkit learn log.csv -o spec.ltl
    """
    import ltlkit
    from ltlkit.logic.names import check_dialect
    from ltlkit.logic.spec import is_declare_path
    from ltlkit.report.learn import describe_progress, describe_result

    check_dialect(dialect)
    protect(reading.inputs(traces), output, html)
    typed = LearnCommand(traces or [], reading, dict(learning), dialect)
    if output and is_declare_path(output):
        learning["declare"] = True
    _read_in_dialect(learning, read_dialect(dialect))
    sample = reading.read(traces, dialect)
    try:
        with status_line() as status:
            result = ltlkit.learn(
                sample,
                progress=lambda state: status(describe_progress(state)),
                **learning,
            )
        code = Exit.of(_ANSWERS[result.status])
    except ltlkit.Interrupted as interruption:
        result, code = interruption.result, Exit.INTERRUPTED
    try:
        if dialect == "spot":
            _ = result.to_json(dialect) if as_json else describe_result(result, dialect)
    except ltlkit.InputError as error:
        cause = str(error).partition(";")[0]
        logging.getLogger("ltlkit").warning(f"{cause}, so the answer is in ltlkit's dialect")
        dialect = None
    # The files are written even if the reader of stdout has gone, and the reverse.
    try:
        show(as_json, lambda: result.to_json(dialect), lambda: describe_result(result, dialect))
    finally:
        if output and result.spec:
            result.spec.write(output, read_dialect(dialect))
        if html:
            ltlkit.write_html(result, html)
    wants_advice = not as_json and code is not Exit.INTERRUPTED
    if wants_advice and (suggestion := typed.suggest_next(result, sample, output)):
        complain(suggestion)
    return code


def _read_in_dialect(learning: dict[str, Any], dialect: str | None) -> None:
    """Read the specs and templates among the flags now, as `learn` takes no dialect."""
    from ltlkit.logic.spec import read_spec
    from ltlkit.logic.template_reader import read_templates

    if dialect is None:
        return
    for key in learning.keys() & {"from_spec", "implies", "implied_by"}:
        learning[key] = [read_spec(text, dialect) for text in learning[key]]
    if given := learning.get("template"):
        learning["template"] = [one for text in given for one in read_templates(text, dialect)]
