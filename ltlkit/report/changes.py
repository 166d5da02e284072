"""What would have changed a verdict, in words: a deadline kept, edits of events, or flips."""

from ltlkit.automata.edits import Edit
from ltlkit.checking.deadlines import Miss
from ltlkit.checking.explain import MOST_FLIPS, Explanation, with_a_condition
from ltlkit.checking.verdicts import FormulaCheck
from ltlkit.logic.names import spell
from ltlkit.report.layout import shortened
from ltlkit.report.times import duration
from ltlkit.runtime.errors import counted, listing

_EDITS_SHOWN = 6
_FLIPS_SHOWN = 6


def missed_deadline(why: Explanation, rule: FormulaCheck, index: int) -> Miss | None:
    """Find the deadline that was missed, if that is what an explanation is about."""
    deadlines = rule.explainer.deadlines
    if rule.verdict(index) != "violated" or not deadlines.waits:
        return None
    steps = [at for part, at in why.path if part in deadlines.setters]
    return deadlines.miss_at(int(rule.sample.starts[index]) + steps[0]) if steps else None


def describe_miss(miss: Miss) -> str:
    """Say how late the goal of a deadline came."""
    when = (
        "never followed"
        if miss.step is None
        else f"came {duration(miss.late, timed=miss.timed)} late"
    )
    return f"`{shortened(str(miss.goal), 120)}` {when}"


def describe_change(why: Explanation, rule: FormulaCheck, index: int) -> str:
    """Say how late something was, or else which edits or flips would change a trace's verdict."""
    if miss := missed_deadline(why, rule, index):
        # The fewest changes would often undo the request, which is no advice to anybody.
        return describe_miss(miss) + ("" if miss.step is None else f", at step {miss.step}")
    # Other rules may be broken too, so mending this one need not change the trace's verdict.
    effect = "satisfy this rule" if rule.verdict(index) == "violated" else "change the verdict"
    if why.edits_status == "none":
        return f"no edits would {effect}"
    if why.edits is None:
        return _describe_flips(why, rule.sample.loop_of(index))
    length = int(rule.sample.lengths[index])
    edits = listing((_describe_edit(edit, length) for edit in why.edits), _EDITS_SHOWN)
    return f"{counted(len(why.edits), 'edit')} would {effect}: {edits}"


def _describe_edit(edit: Edit, length: int) -> str:
    if edit.event is None:
        return f"delete step {edit.step}"
    event = spell(edit.event)
    if edit.kind == "delete":
        return f"delete {event} at step {edit.step}"
    if edit.kind == "replace":
        return f"replace step {edit.step} by {event}"
    place = "at the end" if edit.step == length else f"before step {edit.step}"
    return f"insert {event} {place}"


def _describe_flips(why: Explanation, loop: int | None) -> str:
    """Say which flips would change a verdict, or that the search found none."""
    if why.flips_unknown and (test := with_a_condition(why.path[0][0])):
        return f"flips are not searched for, as they could change `{test}`"
    if why.flips_unknown:
        flags = "--uncertain or --window" if loop is None else "--uncertain"
        return f"the search for flips got too large; {flags} would narrow it"
    if why.flips is None:
        return f"no {MOST_FLIPS} flips would change the verdict"
    flips = list_flips(why.flips, loop)
    return f"{counted(len(why.flips), 'flip')} would change the verdict: {flips}"


def list_flips(flips: tuple[tuple[str, int], ...], loop: int | None) -> str:
    """Name the first few flips."""

    def describe(name: str, step: int) -> str:
        repeats = loop is not None and step >= loop
        return f"{spell(name)} at step {step}" + (" of every pass" if repeats else "")

    return listing((describe(*flip) for flip in flips), _FLIPS_SHOWN)
