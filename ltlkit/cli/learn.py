"""`ltlkit learn`."""

import logging
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ltlkit.cli import options
from ltlkit.cli.exits import Exit
from ltlkit.cli.flags import FlagsOf
from ltlkit.cli.limits import unknown_at_a_limit
from ltlkit.cli.next_command import LearnCommand
from ltlkit.cli.options import option, read_dialect
from ltlkit.cli.output import complain, rendered, show_bytes, show_text, status_line
from ltlkit.cli.protection import DASH, protect
from ltlkit.cli.questions import Asking, Terminal, mention_a_tie
from ltlkit.cli.traces import Reading
from ltlkit.options import LearningOptions
from ltlkit.runtime.errors import InputError
from ltlkit.runtime.outputs import is_stream, scratch_folder, unused_path

if TYPE_CHECKING:
    from ltlkit import Result, Sample

log = logging.getLogger("ltlkit")

_SPEC_FLAGS = ("from_spec", "implies", "implied_by")
_ANSWERS = {"minimal": True, "found": True, "none": False, "unknown": None}


def learn(
    traces: options.Traces = None,
    *,
    learning: Annotated[dict[str, Any], FlagsOf(LearningOptions)],
    output: Annotated[
        Path | None,
        option("Write a spec file or Declare model; - is stdout.", "SPECFILE", "--output", "-o"),
    ] = None,
    validate: Annotated[
        bool, option("Learn 4 more times, to tell how it fares on new traces.", None, "--validate")
    ] = False,
    ask: Annotated[
        bool, option("Ask you to label traces, to tell the specs that fit apart.", None, "--ask")
    ] = False,
    questions: Annotated[int | None, option("Ask at most so many; by default 30.", "N")] = None,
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
    from ltlkit.session.learn import check_asking, old_spec

    check_dialect(dialect)
    check_asking(ask, questions is not None, validate)
    is_piped = output == DASH
    if is_piped and as_json:
        raise InputError("-o - and --json both write to stdout; leave one out")
    output = None if is_piped else output
    asking = Asking.about(reading.inputs(traces)[0], questions) if ask else None
    protect([*reading.inputs(traces), *learning.get("template", ())], output, html)
    # -o may name one of these specs, which is then brought up to date.
    protect([spec for key in _SPEC_FLAGS for spec in learning.get(key, ())], html)
    protect([], output, html, asking and asking.path)
    typed = LearnCommand(traces or [], reading, dict(learning), dialect, asks=ask)
    if output and is_declare_path(output):
        learning["declare"] = True
    timeout, memory = learning.get("timeout"), learning.get("memory")
    if asking:
        timeout = None  # It limits each search, and not the time that a person takes.
    unknown, started = _open_answer(learning), time.monotonic()
    with unknown_at_a_limit(as_json, unknown, timeout=timeout, memory=memory):
        _read_in_dialect(learning, read_dialect(dialect))
        sample = reading.read(traces, dialect, *old_spec(learning), to_learn=True)
        result, code = _run(sample, started, learning, asking, validate=validate)
        text, dialect = _report(result, as_json, dialect)
    place = _place_for_a_draft if code is Exit.INTERRUPTED else Path
    # The files are written even if the reader of stdout has gone, and the reverse.
    try:
        if is_piped:
            _pipe_spec(result, text, read_dialect(dialect))
        else:
            show_text(text)
    finally:
        if output and result.spec:
            result.spec.write(place(output), read_dialect(dialect))
        if html:
            with unknown_at_a_limit(as_json, None, memory=memory):
                ltlkit.write_html(result, place(html))
    wants_advice = not as_json and code is not Exit.INTERRUPTED
    if wants_advice and not asking:
        mention_a_tie(result, dialect)
    if wants_advice and not is_piped and (suggestion := typed.suggest_next(result, sample, output)):
        complain(suggestion)
    return code


def _open_answer(learning: dict[str, Any]) -> dict[str, Any]:
    """Give the JSON of a run that a limit ends before any learner has answered."""
    from ltlkit.session.result import Result

    learner, solver = learning.get("learner", ""), learning.get("solver")
    return Result(status="unknown", reason="", learner=learner, solver=solver, seconds=0).to_json()


def _run(
    sample: "Sample",
    started: float,
    learning: dict[str, Any],
    asking: Asking | None,
    *,
    validate: bool,
) -> tuple["Result", Exit]:
    """Learn with a line of progress. After Ctrl-C, give the result so far."""
    from ltlkit.report.learn import describe_progress
    from ltlkit.session.learn import learn_since, with_questions, with_validation
    from ltlkit.session.result import Interrupted, Progress

    try:
        with status_line() as status:

            def report(state: Progress) -> None:
                status(describe_progress(state))

            if asking:
                ask = Terminal(sample, asking.path)
                result = with_questions(sample, report, learning, ask, asking.most, asking.path)
            else:
                result = learn_since(started, sample, report, learning)
            if validate:
                result = with_validation(result, sample, report, learning)
    except Interrupted as interruption:
        return interruption.result, Exit.INTERRUPTED
    return result, Exit.of(_ANSWERS[result.status])


def _report(result: "Result", as_json: bool, dialect: str | None) -> tuple[str, str | None]:
    """Word the result, and name the dialect that it took: Spot's cannot say everything."""
    from ltlkit.report.learn import describe_result

    try:
        text = rendered(
            as_json, lambda: result.to_json(dialect), lambda: describe_result(result, dialect)
        )
    except InputError as error:
        if dialect != "spot":
            raise
        log.warning(f"{str(error).partition(';')[0]}, so the answer is in ltlkit's dialect")
        return _report(result, as_json, None)
    return text, dialect


def _pipe_spec(result: "Result", report: str, dialect: str | None) -> None:
    """Print just what a spec file would hold. The report goes to stderr."""
    if result.spec:
        with scratch_folder() as folder:
            result.spec.write(folder / "spec.ltl", dialect)
            show_bytes((folder / "spec.ltl").read_bytes())
    complain(report)


def _place_for_a_draft(path: Path) -> Path:
    """Choose where an interrupted run writes: beside a file that exists, and not over it."""
    if not path.exists() or is_stream(path):
        return path
    beside = unused_path(path.with_stem(f"{path.stem}.draft"))
    log.info(f"{path} is kept as it was; the draft goes to {beside}")
    return beside


def _read_in_dialect(learning: dict[str, Any], dialect: str | None) -> None:
    """Read the specs and templates among the flags now, as `learn` takes no dialect."""
    from ltlkit.logic.spec import read_spec
    from ltlkit.logic.template_reader import read_templates

    if dialect is None:
        return
    for key in learning.keys() & _SPEC_FLAGS:
        learning[key] = [read_spec(text, dialect) for text in learning[key]]
    if given := learning.get("template"):
        learning["template"] = [one for text in given for one in read_templates(text, dialect)]
