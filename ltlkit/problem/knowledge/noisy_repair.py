"""`--from` for a learner that finds the noise level itself, and so has no loss to stay within.

With wrong labels, every old rule is violated by a few positive traces. A rule is touched only if a
change spares most of the positive traces that it alone rejects, and makes the labels clearly more
predictable. The learner then adds the rules that pay for themselves.

Both are measured in *nats*, units of information. The *misfit* of a spec is the information that it
takes to give the labels once its verdicts are known. A change pays if it lowers the misfit by more
than it takes to describe the change.
"""

from collections.abc import Iterator

import numpy as np

from ltlkit.logic.formula import Formula, conjunction
from ltlkit.problem.cost import label_entropy
from ltlkit.problem.knowledge.changes import repaired_rules
from ltlkit.problem.knowledge.repair import Retune, allowed_variants, rules_of, touchable_positions
from ltlkit.problem.learner import Candidate, Learn
from ltlkit.problem.problem import Problem
from ltlkit.runtime.errors import LimitError
from ltlkit.semantics.bits import Flags
from ltlkit.semantics.kleene import ViolationFinder

_NATS_PER_CHANGE = 8.0
"""About what it takes to say which of a few thousand edits is made."""
_NATS_PER_NODE = 1.0
"""What an edit is charged for each node that it adds, to prefer the plainer of two."""
_NATS_PER_NEW_NODE = 2.0
"""An added rule must explain this much for each node. A learner that finds no such rule still
offers its best, which then fit only the noise."""
_REASON = "the changes that explain the labels best, of those tried"


def repair_despite_noise(
    problem: Problem, learn: Learn, retune: Retune | None
) -> Iterator[Candidate]:
    """Yield the spec with its edits, and then with the learner's new rules as well."""
    assert problem.from_spec is not None
    violated = ViolationFinder(problem.sample).violated
    old = dict(enumerate(rule.formula for rule in problem.from_spec.rules))
    edits: dict[int, Formula | None] = {}
    candidates = touchable_positions(problem)

    def spec(*added: Formula, without: int | None = None) -> Formula:
        rules = (rule for at, rule in (old | edits).items() if rule and at != without)
        return conjunction([*rules, *added])

    def candidate(added: list[Formula], score: float, reason: str | None = None) -> Candidate:
        rules = repaired_rules(problem, edits, added)
        formula = conjunction(rule.formula for rule in rules)
        return Candidate(formula, score=score, reason=reason, rules=rules)

    options = {
        at: [(v, violated(v)) for v in allowed_variants(old[at], problem, retune)]
        for at in candidates
    }
    while offers := [
        (*offer, at)
        for at in candidates
        if at not in edits
        if (offer := _best_change(old[at], options[at], violated(spec(without=at)), problem))
    ]:
        _, new, at = max(offers, key=lambda offer: offer[0])
        edits[at] = new
    yield candidate([], 0)

    added: list[Formula] = []
    for rule in _proposed_additions(problem, ~violated(spec()), learn):
        before, after = (_misfit(violated(spec(*added, *more)), problem) for more in ([], [rule]))
        if before - after > _NATS_PER_NEW_NODE * rule.tree_size:
            added.append(rule)
    for at in edits if added else ():
        # An edit may only have been the nearest thing to a rule that the learner has now found.
        others = violated(spec(*added, without=at))
        if _misfit(others, problem) < _misfit(violated(spec(*added)), problem) + _NATS_PER_CHANGE:
            edits[at] = None
    yield candidate(added, -1, _REASON)


def _proposed_additions(problem: Problem, accepted: Flags, learn: Learn) -> list[Formula]:
    """Have the learner find rules for the traces that are still accepted, the most useful first."""
    sample = problem.sample.take(np.flatnonzero(accepted))
    rest = problem.on(sample, problem.budget, from_spec=None)
    if len(set(rest.wanted.tolist())) < 2:
        return []
    try:
        *_, last = learn(rest)
    except LimitError:
        return []
    return rules_of(last, problem)


def _best_change(
    rule: Formula, options: list[tuple[Formula, Flags]], by_others: Flags, problem: Problem
) -> tuple[float, Formula | None] | None:
    """Find the change to a rule that gains most, and return (nats gained, variant).

    `options` pairs each variant with the traces that it rejects, and `by_others` has those that the
    other rules reject. A variant of None is a removal. Return None if no change pays.
    """
    now = ViolationFinder(problem.sample).violated(rule) | by_others
    lost = int((now & ~by_others & problem.wanted).sum())
    to_beat, best = _misfit(now, problem) - _NATS_PER_CHANGE, None
    for variant, rejected in [*options, (None, by_others)]:
        if 2 * (rejected & ~by_others & problem.wanted).sum() < lost:
            growth = variant.tree_size - rule.tree_size if variant else -rule.tree_size
            gain = to_beat - _misfit(rejected | by_others, problem) - _NATS_PER_NODE * growth
            if gain > (best[0] if best else 0):
                best = gain, variant
    return best


def _misfit(rejected: Flags, problem: Problem) -> float:
    """Give the nats that it takes to tell the labels, once the verdicts are known."""
    classes = problem.wanted, ~problem.wanted
    misfit = label_entropy(*(float(own.sum()) for own in classes))
    return float(misfit(*(np.array((rejected & own).sum(), float) for own in classes)))
