"""The result of learning, for the terminal.

The answer comes first: a formula alone on the first line, or a learner's rules as a spec file holds
them. Its meaning stands under it in English, and under a named rule also its counts.
"""

from textwrap import wrap

from ltlkit.logic.english import in_english
from ltlkit.logic.formula import Formula
from ltlkit.logic.names import printable
from ltlkit.logic.printer import unparse
from ltlkit.logic.spec import Rule, Spec
from ltlkit.problem.cost import LARGE_TREE_SIZE
from ltlkit.problem.knowledge.changes import Change
from ltlkit.problem.noise.sentence import noise_in_words
from ltlkit.problem.problem import format_loss
from ltlkit.report.held_out import describe_held_out, describe_stability
from ltlkit.report.layout import is_one_long_run, table, witness_timeline
from ltlkit.runtime.errors import counted, listing
from ltlkit.session.evidence import READABLE_TREE_SIZE, LearnedRule
from ltlkit.session.result import Alternative, Progress, Result
from ltlkit.traces.long_runs import are_long_runs
from ltlkit.traces.sample import LABEL_NAMES

# Limits that keep each fact to one line; --json has the rest.
_STRAY_SHARE = 0.1
"""If no more of the misfits are positive, the rules may be too weak, and not the traces noisy."""
_TRACES_SHOWN = 8
_REPAIRS_SHOWN = 3

_NO_TRACE = "forced by the other changes or flags, and by no trace alone"
_COLUMNS = 100
_RULE_INDENT = "    "


def describe_result(result: Result, dialect: str | None) -> list[str]:
    """Report the learned formula or why there is none, then any other formulas worth seeing."""
    if result.spec is None:
        lines = [printable(f"{result.status}: {result.reason}")]
    elif result.changes is not None:
        lines = [*describe_changes(result, dialect), "", *table(facts(result), "  ")]
    elif result.formula and result.memorises and not result.is_rulebook:
        # Its parts can be hundreds, and nobody needs to read them one by one.
        lines = [unparse(result.formula, dialect), *table(facts(result), "  ")]
    elif is_shown_as_rules(result):
        lines = [*_describe_rules(result, dialect), "", *table(facts(result), "  ")]
        lines += _hints_for_a_log(result)
    else:
        lines = Spec(result.spec.rules).text(dialect).splitlines()
        if result.spec.formula.tree_size < READABLE_TREE_SIZE:
            lines += _indented(in_english(result.spec.formula))
        lines += ["", *table(facts(result), "  ")]
    for heading, others in other_formulas(result):
        lines += [heading, *table(formula_rows(others, dialect), "  ")]
    return lines + describe_question(result)


def is_shown_as_rules(result: Result) -> bool:
    """Tell whether the answer is a list of rules, rather than one formula."""
    return result.is_rulebook or (result.spec is not None and len(result.spec.rules) > 1)


def has_negatives(result: Result) -> bool:
    """Tell whether there were traces to reject, without which those counts say nothing."""
    return result.problem is not None and not result.problem.wanted.all()


def is_about_one_run(result: Result) -> bool:
    """Tell whether it was learned from one long run, where only activations are worth counting."""
    return result.problem is not None and is_one_long_run(result.problem.sample)


def _hints_for_a_log(result: Result) -> list[str]:
    """Tell whoever mines an event log about Declare models, and about rules with exceptions."""
    problem = result.problem
    if not (problem and problem.sample.events and result.learner == "rules"):
        return []
    if problem.features & {"declare", "signals", "bounds", "templates"} or has_negatives(result):
        return []
    hints = ["for Declare constraints only, add --declare; -o model.decl also saves them"]
    knows_of_noise = problem.noisy or problem.limits_loss or problem.uncertainty.flips
    if not (knows_of_noise or "confidence" in problem.features):
        hints.append("if some cases deviate or lost events, add --noisy")
    return hints


def describe_changes(result: Result, dialect: str | None) -> list[str]:
    """Write a repaired spec as a diff of rules, with the traces that forced each change."""
    assert result.spec is not None

    def line(mark: str, name: str | None, formula: Formula | None) -> list[str]:
        return [f"{mark} {Spec((Rule(name, formula),)).text(dialect).rstrip()}"] if formula else []

    def lines_of(change: Change) -> list[str]:
        lines = [*line("-", change.name, change.old), *line("+", change.name, change.new)]
        ids = listing(change.traces, _TRACES_SHOWN)
        cause = f"forced by {counted(len(change.traces), 'trace')}: {ids}" if ids else _NO_TRACE
        return [*lines, printable(f"  {_RULE_INDENT}{cause}")]

    changes = result.changes or ()
    by_new_rule = {change.new: change for change in changes}
    lines = []
    for rule in result.spec.rules:
        change = by_new_rule.get(rule.formula)
        lines += lines_of(change) if change else line(" ", rule.name, rule.formula)
    return lines + [one for change in changes if not change.new for one in lines_of(change)]


def _describe_rules(result: Result, dialect: str | None) -> list[str]:
    """Write each rule on a line of its own, with its sentence and its counts below it."""
    lines = []
    if result.formula and not result.is_rulebook:
        # Scripts take the first line for the whole of a learner's formula.
        lines += [unparse(result.formula, dialect), ""]
    for rule in result.rules:
        lines += Spec((Rule(rule.name, rule.shown),)).text(dialect).splitlines()
        lines += _indented(rule.text)
        lines += [_RULE_INDENT + line for line in _describe_counts(rule, result)]
        if result.held_out:
            lines.append(_RULE_INDENT + describe_stability(result.held_out, rule.formula))
    return lines


def _indented(text: str) -> list[str]:
    """Wrap a sentence so that it stands under the formula that it is about."""
    width = _COLUMNS - len(_RULE_INDENT)
    pieces = wrap(printable(text), width, break_long_words=False, break_on_hyphens=False)
    return [_RULE_INDENT + piece for piece in pieces]


def _describe_counts(rule: LearnedRule, result: Result) -> list[str]:
    """Say how many traces a rule applies to, how many break it, and how its activations fare."""
    held = rule.activations - rule.exceptions
    steps = f"holds in {held} of {counted(rule.activations, 'activation')}"
    if is_about_one_run(result):
        return [steps]
    text = f"activated in {counted(rule.activated, 'trace')}; violated by {rule.violated}"
    if not has_negatives(result):
        return [f"{text}; {steps}"]
    rejects = f"rejects {rule.rejects} negative, {rule.rejects_alone} of them alone"
    return [f"{text} positive; {rejects}", f"{steps} in the positive traces"]


def describe_question(result: Result) -> list[str]:
    """Ask the user to label a trace that tells the two best formulas apart, if there is one."""
    if not (result.formula and result.question):
        return []
    label = LABEL_NAMES[result.question.satisfies_formula]
    atoms = (result.formula & result.alternatives[0].formula).atoms
    heading = (
        f"to decide between the first two, label this trace; the first says that it is {label}"
    )
    return [heading, *witness_timeline(result.question.trace, atoms)]


def other_formulas(result: Result) -> list[tuple[str, tuple[Alternative, ...]]]:
    """Group, under headings, the formulas that are worth showing beside the learned one.

    These are the alternatives and, if the formula is large or missing, those on the Pareto front
    of size and loss that fit less well. A list of rules is long by nature, so it gets the latter
    only if it memorises the sample.
    """
    groups = [("alternatives", result.alternatives)]
    is_large_or_missing = result.tree_size is None or result.tree_size >= LARGE_TREE_SIZE
    if result.memorises or (is_large_or_missing and not is_shown_as_rules(result)):
        lossier = tuple(other for other in result.frontier if other.loss > (result.loss or 0))
        small = tuple(other for other in lossier if other.formula.tree_size < READABLE_TREE_SIZE)
        heading = "the best found at each size; --max-loss allows one of them"
        groups.append((heading, small or lossier))
    return [(heading, others) for heading, others in groups if others]


def formula_rows(others: tuple[Alternative, ...], dialect: str | None) -> list[tuple[object, ...]]:
    """Tabulate formulas with their size, loss and any weight, under a row of headings."""
    rows = [
        (other.formula.tree_size, format_loss(other.loss), unparse(other.formula, dialect))
        for other in others
    ]
    if others[0].weight is None:
        return [("tree size", "loss", "formula"), *rows]
    weighted = [(f"{other.weight:.1%}", *row) for other, row in zip(others, rows, strict=True)]
    return [("weight", "tree size", "loss", "formula"), *weighted]


def facts(result: Result) -> list[tuple[str, str]]:
    """List a learned formula's status, size, loss and so on, as (heading, text) pairs."""
    counts_steps = _is_judged_by_exceptions(result)
    rows = [
        ("status", f"{result.status} ({result.reason})"),
        ("size", f"{result.size} (tree size {result.tree_size})"),
        _exceptions(result) if counts_steps else ("loss", format_loss(result.loss or 0)),
    ]
    if result.as_learned and not is_shown_as_rules(result):
        # The size is that of this spelling.
        rows.insert(1, ("learned as", printable(str(result.formula))))
    if result.holes and len(result.rules) == 1:
        fillings = (f"{name} = {filling}" for name, filling in result.holes.items())
        rows.insert(0, ("holes", "; ".join(fillings)))
    if held := result.held_out:
        rows.append(("held out", describe_held_out(held)))
        if not is_shown_as_rules(result):
            rows.append(("stability", describe_stability(held)))
    if result.weight is not None and result.alternatives:
        rows.append(("weight", f"{result.weight:.1%} of the formulas listed"))
    if result.noise:
        rows.append(("noise", describe_noise(result)))
    elif result.problem and result.problem.noisy and not (result.misclassified or result.repairs):
        rows.append(("noise", "none found"))
    if (missed := result.misclassified) and not counts_steps:
        rows.append(
            ("do not fit", f"{counted(len(missed), 'trace')}: {listing(missed, _TRACES_SHOWN)}")
        )
    if result.repairs:
        cells = (f"{cell.atom} at step {cell.step} of {cell.trace}" for cell in result.repairs)
        rows.append(
            ("repairs", f"{counted(len(result.repairs), 'cell')}: {listing(cells, _REPAIRS_SHOWN)}")
        )
    if result.ambiguous and not counts_steps:
        rows.append(("ambiguous", f"{counted(result.ambiguous, 'trace')} could get either verdict"))
    if result.spec and result.spec.mark:
        rows.append(("traces", "infinite" if result.spec.infinite else "unfinished"))
    if result.spec and result.spec.reset:
        rows.append(("reset", printable(str(result.spec.reset))))
    engine = f"{result.learner} on {result.solver}" if result.solver else result.learner
    return [*rows, ("learner", f"{engine}, {result.seconds:.2f} s")]


def _is_judged_by_exceptions(result: Result) -> bool:
    """Tell whether the loss says nothing, as one exception makes a whole long run a misfit."""
    if not (problem := result.problem):
        return False
    allows_exceptions = "confidence" in problem.features
    return problem.is_about_long_runs or (allows_exceptions and are_long_runs(problem.sample))


def _exceptions(result: Result) -> tuple[str, str]:
    """Count the activations of all rules that fail, as a row of the facts."""
    failed = sum(rule.exceptions for rule in result.rules)
    activations = counted(sum(rule.activations for rule in result.rules), "activation")
    return "exceptions", f"{failed or 'none'} in {activations}"


def describe_noise(result: Result) -> str:
    """Say what looks wrong with the traces, and whether the rules could be at fault instead."""
    assert result.noise is not None
    sentence = noise_in_words(result.noise)
    misfits = len(result.misclassified)
    positive = sum(rule.violated for rule in result.rules)
    if misfits and positive <= _STRAY_SHARE * misfits:
        how_many = "nearly all" if positive else "all"
        sentence += f". Or a rule is missing, as {how_many} traces that do not fit are negative"
    return sentence


def describe_progress(progress: Progress) -> str:
    """Write the status line that is shown while a learner runs."""
    size = "" if progress.size is None else f"trying size {progress.size}, "
    loss = "" if progress.loss is None else f"best loss {progress.loss:.4g}, "
    fold = "" if progress.fold is None else f"validating on fold {progress.fold}, "
    return f"{fold}{size}{loss}{progress.seconds:.0f} s"
