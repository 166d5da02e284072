"""Notices an answer that only restates the outcome from which the labels were made.

With `--label-by 'F rejected'`, the smallest formula that fits is `F rejected`, which explains
nothing. An answer restates the outcome if it gives each trace the same verdict once every other
atom in it is replaced by a constant. That covers all answers that are equivalent to the outcome.
"""

import shlex
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ltlkit.io.tasks import later_events
from ltlkit.logic.formula import FALSE, TRUE, Formula, Op, atom, disjunction
from ltlkit.semantics import kleene
from ltlkit.semantics.bits import Flags
from ltlkit.semantics.definitions import bind
from ltlkit.semantics.lookup import intended_name
from ltlkit.semantics.unfinished import not_violated
from ltlkit.session.result import Result
from ltlkit.traces.sample import Sample

# These three say when an event passes for the outcome behind a column of labels. None is tuned.
_LEAST_CASES_A_CLASS = 5
_LEAST_AGREEMENT = 0.95
_MOST_TIMES_A_CASE = 1.2
"""An outcome happens about once. An event that keeps recurring is ordinary behaviour."""


@dataclass(frozen=True)
class Restatement:
    cause: str
    before: Formula | None
    """Where to cut the traces, unless every such cut would leave only one class."""

    @property
    def warning(self) -> str:
        if self.before is None:
            return f"{self.cause}; --ignore hides an atom from the learner"
        flag = f"--before {shlex.quote(str(self.before))}"
        return f"{self.cause}; to explain it by what came earlier, give {flag}"


def with_outcome_warning(result: Result, sample: Sample) -> Result:
    """Add a warning to an answer that restates the outcome."""
    found = restatement(result, sample)
    return replace(result, warnings=(*result.warnings, found.warning)) if found else result


def restatement(result: Result, sample: Sample) -> Restatement | None:
    """Tell how an answer restates the outcome, if it does. `sample` is the one that was read."""
    has_label_column = sample.events and "label" in sample.roles.values()
    if not (result.spec and (sample.outcome or has_label_column)):
        return None
    if not {True, False} <= set(sample.labels):
        return None
    spec, sample = bind(result.spec, sample, takes_pairs=True)
    sample = sample.take(np.array([label is not None for label in sample.labels]))
    answer = spec.formula
    if sample.outcome:
        names = _about_the_outcome(answer, sample.outcome, sample)
        if not sample.cut_before and (mark := _best_mark(sample.outcome, sample)):
            names += [one.name for one in _opposite_outcomes(mark, sample)]
        if not _depends_only_on(answer, names, sample):
            return None
        cause = "the answer only restates the outcome that --label-by made the labels from"
        return Restatement(cause, _best_cut(sample.outcome, sample))
    for name in answer.atoms:
        if _gives_labels_away(name, sample) and _depends_only_on(answer, [name], sample):
            cause = f"the event {name!r} gives the labels away, so the answer may only restate them"
            return Restatement(cause, _best_cut(Op.EVENTUALLY(atom(name)), sample))
    return None


def _about_the_outcome(answer: Formula, outcome: Formula, sample: Sample) -> list[str]:
    """List the answer's atoms that read only what the outcome reads.

    Once traces are cut before `temp > 90`, though, `temp > 80` is a fair early sign of it.
    """
    if sample.cut_before:
        return [name for name in answer.atoms if name in outcome.atoms]
    columns = _columns_read(outcome, sample)
    return [name for name in answer.atoms if _columns_read(atom(name), sample) <= columns]


def _columns_read(formula: Formula, sample: Sample) -> set[str]:
    """Find the columns and events behind a formula, looking through definitions."""
    names = set(formula.inputs)
    for definition in reversed(sample.definitions):
        if definition.name in names:
            names = names - {definition.name} | set(definition.inputs)
    return {intended_name(name, sample) for name in names}


def _depends_only_on(answer: Formula, names: list[str], sample: Sample) -> bool:
    """Tell whether these atoms alone decide the verdicts, and those are not all the same."""
    if not names:
        return False

    def verdicts(formula: Formula) -> Flags:
        return _holds(not_violated(formula, sample), sample)[sample.starts]

    given = verdicts(answer)
    others = [atom(name) for name in answer.atoms if name not in names]
    blinded = (answer.replace(dict.fromkeys(others, constant)) for constant in (FALSE, TRUE))
    return 0 < given.sum() < len(given) and any((verdicts(one) == given).all() for one in blinded)


def _gives_labels_away(event: str, sample: Sample) -> bool:
    """Tell whether an event happens, about once, in just the cases of one class."""
    if event in sample.derived:
        return False
    times, positive = _times_a_trace(sample.row(event) == 1, sample), np.array(sample.labels, bool)
    occurs = times > 0
    if min(positive.sum(), (~positive).sum()) < _LEAST_CASES_A_CLASS:
        return False
    agreement = (occurs[positive].mean() + (~occurs[~positive]).mean()) / 2
    is_one_off = times.sum() <= _MOST_TIMES_A_CASE * occurs.sum()
    return bool(is_one_off and max(agreement, 1 - agreement) >= _LEAST_AGREEMENT)


def _best_cut(outcome: Formula, sample: Sample) -> Formula | None:
    """Join the mark of an outcome with the events that would give it away in its place."""
    if (mark := _best_mark(outcome, sample)) is None:
        return None
    later = map(atom, later_events(sample, _steps_before(mark, sample)))
    parts = [*filter(None, [sample.cut_before]), mark, *_opposite_outcomes(mark, sample), *later]
    return disjunction(dict.fromkeys(parts))


def _best_mark(outcome: Formula, sample: Sample) -> Formula | None:
    """Choose the condition that marks the outcome. Of several, the latest keeps the most steps."""
    if sample.loops is not None:
        return None
    marks = [one for one in _marks_of(outcome) if set(one.atoms) <= set(sample.atoms)]
    kept = {mark: _steps_before(mark, sample) for mark in marks}
    usable = [mark for mark in marks if _leaves_both_classes(kept[mark], sample)]
    return max(usable, key=lambda one: int(kept[one].sum()), default=None)


def _marks_of(outcome: Formula) -> list[Formula]:
    """List conditions that may mark an outcome: `p` for `F p` or `G !p`, and else its atoms."""
    while outcome.op is Op.NOT:
        outcome = outcome.args[0]
    if outcome.op in (Op.EVENTUALLY, Op.ALWAYS):
        (inner,) = outcome.args
        if not any(part.op.row.temporal for part in inner.subformulas()):
            opposite = inner.args[0] if inner.op is Op.NOT else ~inner
            return [inner if outcome.op is Op.EVENTUALLY else opposite]
    return [atom(name) for name in outcome.atoms]


def _opposite_outcomes(mark: Formula, sample: Sample) -> list[Formula]:
    """List events such as `approved` beside `rejected`, which the next answer would turn to."""
    if not sample.events:
        return []
    is_unmarked = _times_a_trace(_holds(mark, sample), sample) == 0
    return [
        atom(name)
        for name, cells in zip(sample.atoms, sample.cells, strict=True)
        if ((_times_a_trace(cells == 1, sample) > 0) == is_unmarked).all()
        and _leaves_both_classes(_steps_before(mark | atom(name), sample), sample)
    ]


def _leaves_both_classes(steps_kept: NDArray[np.int64], sample: Sample) -> bool:
    cuts_something = bool((steps_kept < sample.lengths).any())
    return cuts_something and len({sample.labels[at] for at in np.flatnonzero(steps_kept)}) == 2


def _steps_before(mark: Formula, sample: Sample) -> NDArray[np.int64]:
    return sample.steps_before(_holds(mark, sample))


def _times_a_trace(flags: Flags, sample: Sample) -> NDArray[np.int64]:
    return np.add.reduceat(flags, sample.starts, dtype=np.int64)


def _holds(formula: Formula, sample: Sample) -> Flags:
    flags: Flags = kleene.values(formula, sample)[0] == 1
    return flags
