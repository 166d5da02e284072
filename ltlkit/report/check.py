"""The result of checking, for the terminal."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ltlkit.checking.verdicts import BrokenRule, CheckResult, FormulaCheck, broken_rules
from ltlkit.logic.formula import Formula, atom
from ltlkit.logic.names import printable, spell
from ltlkit.logic.printer import unparse
from ltlkit.report.layout import MARKS, is_one_long_run, shortened, table, timeline
from ltlkit.runtime.errors import counted, listing
from ltlkit.traces.lassos import Shape
from ltlkit.traces.sample import LABEL_NAMES

if TYPE_CHECKING:
    from ltlkit.checking.explain import Explanation

# Limits that keep the report to a few screens; --json has the rest.
_TRACES_SHOWN = 20
_RULES_NAMED = 5
_RULES_EXPLAINED = 8
_BROKEN_RULES_SHOWN = 20
_VARIANTS_SHOWN = 3
_EVENTS_SHOWN = 12
_STEPS_SHOWN = 24
_ROWS_SHOWN = 8
"""A timeline has up to this many rows of atoms, and as many of other subformulas."""

VERBS = {"satisfied": "satisfies", "violated": "violates", "pending": "has yet to satisfy"}
"""What a trace does to a rule, for each verdict that is certain."""


def describe_check(result: CheckResult, dialect: str | None, explain: bool) -> list[str]:
    """Report the counts for each rule and label, then the unexpected and uncertain traces."""
    lines = table(rule_rows(result, dialect))
    if reset := result.whole._reset:
        line = f"under the reset `{reset.condition}`; the activations that it drops are not counted"
        lines.append(printable(line))
    if result.confusion.keys() != {"unlabelled"}:
        lines += ["", *table(confusion_rows(result))]
    if result.balanced_accuracy is not None:
        caveat = ", with uncertain verdicts counted as wrong" if result.undecided else ""
        lines.append(f"balanced accuracy {result.balanced_accuracy:.1%}{caveat}")
    unexpected, heading = result.unexpected, "not as expected"
    sample = result.whole.sample
    if sample.events and (broken := broken_rules(result)):
        grouped = {sample.ids[index] for group in broken for index in group.cases}
        lines += ["", f"{counted(len(grouped), 'trace')} not as expected, by rule:"]
        lines += _describe_broken_rules(broken, dialect, explain)
        # What remains are the negative traces that break no rule.
        unexpected = tuple(id for id in unexpected if id not in grouped)
        heading = "not as expected, breaking no rule"
    for ids, what in (unexpected, heading), (result.undecided, "uncertain"):
        if not ids:
            continue
        shown = [sample.ids.index(id) for id in ids[:_TRACES_SHOWN]]
        lines += ["", f"{counted(len(ids), 'trace')} {what}:"]
        if not explain:
            lines += table([_trace_row(result, index) for index in shown], "  ")
        elif ids is unexpected:
            for index in shown:
                lines += _explain_trace(result, index, dialect)
        else:
            rows = [(*_trace_row(result, index), _why_uncertain(result, index)) for index in shown]
            lines += table(rows, "  ")
        if len(ids) > _TRACES_SHOWN:
            lines.append(f"  and {len(ids) - _TRACES_SHOWN} more; --json lists all")
    if result:
        pending = f"; {result.whole.pending} pending" if result.whole.pending else ""
        lines += ["", f"every trace is as expected{pending}"]
    return lines


def rule_rows(result: CheckResult, dialect: str | None) -> list[tuple[object, ...]]:
    """Tabulate each rule's verdicts and activations, under a row of headings.

    Of one long run there are no traces to count, so its verdict stands in their place.
    """
    sample = result.whole.sample
    verdicts = ["satisfied", "violated", "uncertain", *["pending"] * sample.unfinished]
    is_one_run = is_one_long_run(sample)
    headings = ["verdict"] if is_one_run else verdicts
    rows: list[tuple[object, ...]] = [(*headings, "activations that hold", "formula")]
    for rule in result.results:
        cells = [str(rule.verdict(0))] if is_one_run else [str(getattr(rule, v)) for v in verdicts]
        if rule.vacuous:
            cells[0] += " (vacuously)" if is_one_run else f" ({rule.vacuous} vacuously)"
        text = unparse(rule.formula, dialect)
        if rule.name:
            text = f"{rule.name}: {text}"
        rows.append((*cells, _count_activations(rule), text))
    return rows


def _count_activations(rule: FormulaCheck) -> str:
    pending = rule.pending_activations
    held = f"{rule.activations - rule.exceptions - pending} of {rule.activations}"
    return f"{held} ({pending} pending)" if pending else held


def confusion_rows(result: CheckResult) -> list[tuple[object, ...]]:
    """Tabulate how many traces of each label get each verdict, under a row of headings."""
    rows = [(label, *counts.values()) for label, counts in result.confusion.items()]
    verdicts = next(iter(result.confusion.values()), ())
    return [("label", *verdicts), *rows]


def deciding_rules(result: CheckResult, index: int) -> list[FormulaCheck]:
    """List the rules that give a trace its verdict, or the whole spec if none does so alone."""
    verdict = result.whole.verdict(index)
    return [rule for rule in result.results if rule.verdict(index) == verdict] or [result.whole]


def name_of(rule: FormulaCheck) -> str:
    """Return a rule's name, or the start of its formula if it has none."""
    return rule.name or shortened(str(rule.formula))


def describe_breaches(group: BrokenRule) -> str:
    """Say how many cases break a rule, and how many variants they have."""
    cases, variants = counted(len(group.cases), "case"), counted(len(group.variants), "variant")
    return f"broken by {cases} in {variants}"


def describe_step(events: tuple[str, ...] | None) -> str:
    """Write a step of an event log: its events, - if it has none, or ? if it is unknown."""
    return "?" if events is None else "+".join(map(spell, events)) or "-"


def _describe_broken_rules(
    broken: list[BrokenRule], dialect: str | None, explain: bool
) -> Iterator[str]:
    """Yield each broken rule with its number of cases and its commonest variants."""
    from ltlkit.checking.events import EventLog
    from ltlkit.report.changes import describe_change

    log = EventLog(broken[0].rule.sample)
    for group in broken[:_BROKEN_RULES_SHOWN]:
        rule, variants = group.rule, group.variants
        name = rule.name or shortened(unparse(rule.formula, dialect))
        lines = ["", f"{name}: {describe_breaches(group)}"]
        for cases in variants[:_VARIANTS_SHOWN]:
            why = rule.explain(cases[0]) if explain else None
            example = ", such as " if len(cases) > 1 else ", "
            example += rule.sample.ids[cases[0]]
            events = _list_events(log.steps(cases[0]), why)
            if (loop := rule.sample.loop_of(cases[0])) is not None:
                events += f", then again from step {loop}"
            lines.append(f"  {counted(len(cases), 'case')}{example}: {events}")
            if why:
                lines += [f"    {why.sentence}", f"    {describe_change(why, rule, cases[0])}"]
        if rest := variants[_VARIANTS_SHOWN:]:
            more = counted(sum(map(len, rest)), "more case")
            lines.append(f"  and {more} in {counted(len(rest), 'variant')}")
        yield from map(printable, lines)
    if others := broken[_BROKEN_RULES_SHOWN:]:
        yield ""
        yield f"and {counted(len(others), 'more broken rule')}; --json and --html list all"


def _list_events(steps: list[tuple[str, ...] | None], why: "Explanation | None") -> str:
    """List a case's first events or, with their step numbers, those around the deciding step."""
    first = 0
    if why:
        first = max(min(why.step - _EVENTS_SHOWN // 2, len(steps) - _EVENTS_SHOWN), 0)
    shown = range(first, min(first + _EVENTS_SHOWN, len(steps)))
    words = [(f"{at}:" if why else "") + describe_step(steps[at]) for at in shown]
    if shown.start > 0:
        words.insert(0, "...")
    if shown.stop < len(steps):
        words.append("...")
    if len(shown) < len(steps):
        words.append(f"({len(steps)} steps)")
    return " ".join(words)


def _why_uncertain(result: CheckResult, index: int) -> str:
    """Say which flips would give an uncertain trace another verdict, if it needs any."""
    from ltlkit.report.changes import list_flips

    for verdict, word in (True, "satisfied"), (False, "violated"):
        if flips := result.whole.explainer.fewest_flips(index, verdict):
            return f"{word} after flipping {list_flips(flips, result.whole.sample.loop_of(index))}"
    if result.whole.uncertainty.flips and result.whole.explainer.has_given_up(index):
        return "its estimates disagree"
    return "its unknown values decide"


def _trace_row(result: CheckResult, index: int) -> tuple[str, ...]:
    """Return a trace's id, label and verdict, and which of several rules are to blame."""
    sample, verdict = result.whole.sample, result.whole.verdict(index)
    blamed = ""
    if len(result.results) > 1 and verdict != "satisfied":
        blamed = listing(map(name_of, deciding_rules(result, index)), _RULES_NAMED)
    return sample.ids[index], LABEL_NAMES[sample.labels[index]], verdict, blamed


def _explain_trace(result: CheckResult, index: int, dialect: str | None) -> Iterator[str]:
    """Yield, for each rule that decides a trace's verdict, the reason and a timeline."""
    from ltlkit.report.changes import describe_change

    id, label, verdict, _ = _trace_row(result, index)
    for rule in deciding_rules(result, index)[:_RULES_EXPLAINED]:
        if why := rule.explain(index):
            heading = [
                f"{id} ({label}) {VERBS[verdict]} {name_of(rule)}",
                f"  {why.sentence}",
                f"  {describe_change(why, rule, index)}",
            ]
            yield ""
            yield from map(printable, heading)
            yield from _explanation_timeline(rule, index, why, dialect)


def _explanation_timeline(
    rule: FormulaCheck, index: int, why: "Explanation", dialect: str | None
) -> list[str]:
    """Draw the steps around the deciding one, with a pointer under that step.

    A lasso is drawn on into a later pass if the explanation leads there.
    """
    shape, values = rule.sample.shape_of(index), rule.explainer.values_on(index)
    deciding = why.counted_steps[-1]
    length = max(shape.length, max(why.counted_steps) + 1)
    first = max(min(deciding - _STEPS_SHOWN // 2, length - _STEPS_SHOWN), 0)
    steps = range(first, min(first + _STEPS_SHOWN, length))

    def row(part: Formula) -> tuple[str, list[str]]:
        return shortened(unparse(part, dialect)), [MARKS[values[part][step]] for step in steps]

    reset = [rule._reset.condition] if rule._reset else []
    rows = [*map(row, [*reset, *_timeline_subformulas(rule.formula, why)])]
    pointer = "", ["^" if step == deciding else "" for step in steps]
    if shape.loop is None:
        return timeline([*rows, pointer], steps)
    lines = timeline([_loop_row(shape, steps), *rows, pointer], [*map(shape.written, steps)])
    return [f"  after step {shape.length - 1} comes step {shape.loop} again", *lines]


def _loop_row(shape: Shape, steps: range) -> tuple[str, list[str]]:
    """Draw each pass through a loop as [ - - ], or as @ if the loop has one step."""
    assert shape.loop is not None
    last = shape.length - 1
    marks = dict.fromkeys(range(shape.loop, last), "-") | {shape.loop: "[", last: "]"}
    if shape.loop == last:
        marks[last] = "@"
    return "loop", [marks.get(shape.written(step), "") for step in steps]


def _timeline_subformulas(formula: Formula, why: "Explanation") -> list[Formula]:
    """Choose a timeline's rows: some atoms, then the path up from the deciding subformula.

    The atoms are those of the deciding subformula, then those of the largest subformula shown.
    """
    below_root = why.path[1:]
    upwards = [part for part, _ in reversed(below_root) if part.args][:_ROWS_SHOWN]
    largest = upwards[-1] if upwards else formula
    names = list(dict.fromkeys([*why.subformula.atoms, *largest.atoms]))[:_ROWS_SHOWN]
    return [*(atom(name) for name in formula.atoms if name in names), *upwards]
