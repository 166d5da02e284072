"""`--from`: the least change to an old spec that makes it fit.

Changes are compared by these in turn:

1. How many old rules are *touched*, that is, do not stay as they are. A rule that every positive
   trace satisfies is never touched.
2. Whether it is enough to edit each touched rule in one place (see `variants`), or else to remove
   it. Fewer removals are better.
3. The size of what is new.

If small edits are not enough, the touched rules go, and the learner finds what is new. It needs
to reject only the negative traces that the kept rules accept.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, product
from math import comb, prod

import numpy as np

from ltlkit.automata.decide import same
from ltlkit.logic.catalogue import recognise
from ltlkit.logic.formula import TRUE, Formula, Op, conjunction
from ltlkit.logic.templates import first_match
from ltlkit.logic.variants import variants
from ltlkit.problem.knowledge.atoms import parts_as_written
from ltlkit.problem.knowledge.changes import repaired_rules
from ltlkit.problem.learner import Candidate, Learn
from ltlkit.problem.problem import Problem
from ltlkit.runtime.errors import LimitError, NoFormula
from ltlkit.semantics.bits import Flags
from ltlkit.semantics.kleene import ViolationFinder
from ltlkit.semantics.unfinished import not_violated

_MOST_SETS = 3000
"""The most sets of touched rules of one size. With more, the search gives up."""
_MOST_COMBINATIONS = 300_000
"""How many ways to edit several rules at once are tried. With more, nothing is proved."""
_LARGEST_TO_EDIT = 60
"""In nodes. A larger rule has too many variants."""

Retune = Callable[[Formula, Problem], list[Formula]]
"""A learner's way to list a rule with other thresholds and bounds, which count as edits too."""
Edits = Mapping[int, Formula | None]
"""For the position of each touched rule, what takes its place; None if it is removed."""


def touchable_positions(problem: Problem) -> list[int]:
    """List the positions of the old rules that some positive trace, as observed, may violate."""
    assert problem.from_spec is not None
    violated = ViolationFinder(replace(problem.sample, unfinished=False)).violated
    rules = enumerate(not_violated(one.formula, problem.sample) for one in problem.from_spec.rules)
    # With unknown values, a trace surely satisfies a rule only if it surely violates the negation.
    return [at for at, rule in rules if not violated(~rule)[problem.wanted].all()]


def allowed_variants(rule: Formula, problem: Problem, retune: Retune | None) -> list[Formula]:
    """List a rule's variants over the problem's operators, within any templates."""
    if rule.tree_size > _LARGEST_TO_EDIT:
        return []
    found = variants(rule, problem.sample.atoms, problem.operators)
    found[:0] = retune(rule, problem) if retune else []
    if problem.declare:
        found = [one for one in found if (known := recognise(one)) and known[0].declare]
    templates = problem.template
    return [one for one in found if not templates or first_match(templates, one) is not None]


class Repair:
    """One search for the least change. `measure` names the size that the learner minimises."""

    def __init__(self, problem: Problem, learn: Learn, measure: str, retune: Retune | None) -> None:
        assert problem.from_spec is not None
        self._problem, self._learn, self._measure = problem, learn, measure
        self._retune = retune
        self._old = [rule.formula for rule in problem.from_spec.rules]
        self._is_complete = True
        """Whether every lesser change has been ruled out so far."""
        self._options: dict[int, list[tuple[Formula | None, Flags]]] = {}

    def run(self) -> Iterator[Candidate]:
        """Yield ever smaller repairs that touch the fewest rules."""
        for sets in self._sets_to_touch():
            if (edits := self._best_edits(sets)) is not None:
                yield self._candidate(edits, (), is_last=True)
                return
            best = None
            for touched in sets:
                for new in self._new_rules(touched):
                    found = self._candidate(dict.fromkeys(touched), new)
                    key = self._size(new), self._problem.cost(found.formula)
                    if best is None or key <= best[0]:
                        best = key, touched, new
                        yield found
            if best:
                yield self._candidate(dict.fromkeys(best[1]), best[2], is_last=True)
                return
        if self._is_complete:
            raise NoFormula("proved: no change to the old spec fits, within the other flags")
        raise LimitError("no change that was tried fits; allow more with the other flags")

    def _sets_to_touch(self) -> Iterator[list[tuple[int, ...]]]:
        """Yield, size by size, the sets of rules without which enough positive traces fit."""
        problem, candidates = self._problem, touchable_positions(self._problem)
        forced = [at for at in candidates if self._lost(self._old[at]) > problem.budget]
        free = [at for at in candidates if at not in forced]
        for count in range(len(free) + 1):
            if comb(len(free), count) > _MOST_SETS:
                raise LimitError("too many sets of old rules could change; try --learner rules")
            sets = (tuple(sorted((*forced, *more))) for more in combinations(free, count))
            yield [one for one in sets if self._lost(self._kept(one)) <= problem.budget]

    def _best_edits(self, sets: Sequence[tuple[int, ...]]) -> Edits | None:
        """Find the best way to edit or remove the rules of one of these sets, if any fits."""
        plausible = [pair for touched in sets for pair in self._plausible_edits(touched)]
        # A rank is (removals, size, cost). Each bound is at most the rank, so the loop may stop.
        best_rank, best = None, None
        for bound, edits in sorted(plausible, key=lambda pair: pair[0]):
            if best_rank and bound[:3] >= best_rank:
                break
            cost = self._cost_if_allowed(edits)
            if cost is not None and (not best_rank or (*bound[:2], cost) < best_rank):
                best_rank, best = (*bound[:2], cost), edits
        return best

    def _plausible_edits(self, touched: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], Edits]]:
        """Yield the edits that may fit, each with its (removals, size, least cost, leniency).

        *Leniency* counts the negative traces that each new rule accepts, and only breaks ties.
        Under uncertainty the cost may turn out higher, as the rules may need different flips.
        """
        problem, options = self._problem, [self._options_for(at) for at in touched]
        if prod(map(len, options)) > _MOST_COMBINATIONS:
            self._is_complete = False
            return
        kept_fits = problem.fits(self._kept(touched))
        for choice in product(*options):
            rows = np.array([kept_fits, *(fits for _, fits in choice)])
            may_fit = np.where(problem.wanted, rows.all(axis=0), rows.any(axis=0))
            if (cost := int(problem.weights[~may_fit].sum())) <= problem.budget:
                edits = {at: rule for at, (rule, _) in zip(touched, choice, strict=True)}
                new = [rule for rule in edits.values() if rule]
                leniency = int((~rows[1:, ~problem.wanted]).sum())
                yield (len(edits) - len(new), self._size(new), cost, leniency), edits

    def _options_for(self, at: int) -> list[tuple[Formula | None, Flags]]:
        """List what could stand for an old rule, each with the traces that then fit it."""
        if at not in self._options:
            problem = self._problem
            self._is_complete &= self._old[at].tree_size <= _LARGEST_TO_EDIT
            # Tuning tries only one set of numbers, so it rules out no other.
            self._is_complete &= not (problem.signals or problem.bounds or problem.sample.measured)
            edited = allowed_variants(self._old[at], problem, self._retune)
            pairs = ((one, problem.fits(one)) for one in edited)
            self._options[at] = [(None, problem.wanted)] + [
                (variant, fits)
                for variant, fits in pairs
                if problem.weights[problem.wanted & ~fits].sum() <= problem.budget
            ]
        return self._options[at]

    def _cost_if_allowed(self, edits: Edits) -> int | None:
        """Give the cost of the edited spec, or None if it is not valid."""
        problem, new = self._problem, [rule for rule in edits.values() if rule]
        formula = conjunction([self._kept(tuple(edits)), *new])
        is_too_large = problem.max_size and self._size(new) > problem.max_size
        if is_too_large or not set(problem.require) <= set(formula.atoms):
            return None
        if (cost := problem.cost(formula)) > problem.budget:
            return None
        # An edit that leaves a rule empty of meaning is a removal in disguise.
        if any(same(rule, TRUE, infinite=problem.is_infinite) for rule in new):
            return None
        # So is one that makes it a copy of another old rule.
        return None if set(new) & set(self._old) else cost

    def _new_rules(self, touched: tuple[int, ...]) -> Iterator[list[Formula]]:
        """Have the learner find what to add to the kept rules. Yield each valid addition.

        Its answer may need other flips in a trace than the kept rules do. It then runs once more,
        with the kept rules' flips *pinned* in those traces. That run proves nothing.
        """
        problem, kept = self._problem, self._kept(touched)
        rest = _left_open_by(kept, problem)
        # The learner sees one formula over its own operators. If there are templates, or if an
        # edited rule with an addition is no such formula, then its proofs do not cover all repairs.
        needed = {part.op for at in touched for part in self._old[at].subformulas()} | {Op.AND}
        self._is_complete &= not problem.template and needed <= {Op.ATOM, *problem.operators}
        if not len(rest.sample):
            self._is_complete = False
            return
        for is_pinned in False, True:
            is_proved, misfits = False, None
            try:
                for found in self._learn(rest):
                    fits = problem.fits(kept & found.formula)
                    if problem.weights[~fits].sum() <= problem.budget:
                        is_proved, misfits = is_proved or found.minimal, None
                        yield rules_of(found, problem)
                    elif found.minimal or found.reason:
                        misfits = ~fits & problem.wanted
            except NoFormula:
                is_proved = True
            self._is_complete &= is_proved and not is_pinned
            if misfits is None or is_proved:
                return
            rest = _left_open_by(kept, _with_flips_spent_on(kept, misfits, problem))

    def _candidate(
        self, edits: Edits, added: Sequence[Formula], *, is_last: bool = False
    ) -> Candidate:
        rules = repaired_rules(self._problem, edits, added)
        is_minimal = is_last and self._is_complete
        reason = "the least change of those tried" if is_last and not is_minimal else None
        formula = conjunction(rule.formula for rule in rules)
        return Candidate(formula, minimal=is_minimal, reason=reason, rules=rules)

    def _kept(self, touched: tuple[int, ...]) -> Formula:
        return conjunction(rule for at, rule in enumerate(self._old) if at not in touched)

    def _lost(self, formula: Formula) -> int:
        """Sum the weights of the positive traces that do not fit a formula."""
        problem = self._problem
        return int(problem.weights[problem.wanted & ~problem.fits(formula)].sum())

    def _size(self, new: Sequence[Formula]) -> int:
        return int(getattr(conjunction(new), self._measure)) if new else 0


def _left_open_by(kept: Formula, problem: Problem) -> Problem:
    """Pose the problem of what to add to some rules, on the traces that they do not reject."""
    fits = problem.fits(kept)
    lost = int(problem.weights[problem.wanted & ~fits].sum())
    sample = problem.sample.take(np.flatnonzero(fits == problem.wanted))
    require = tuple(name for name in problem.require if name not in kept.atoms)
    return problem.on(sample, problem.budget - lost, from_spec=None, require=require, top=1)


def rules_of(candidate: Candidate, problem: Problem) -> list[Formula]:
    """List a candidate's rules. A formula that fills a template stays whole."""
    if candidate.rules:
        return [rule.formula for rule in candidate.rules]
    return [candidate.formula] if problem.template else parts_as_written(candidate.formula)


def _with_flips_spent_on(kept: Formula, traces: Flags, problem: Problem) -> Problem:
    """Make the flips that the kept rules need in these traces, and allow them no others.

    Otherwise the new rules might count on different flips in the same trace.
    """
    sample, cells = problem.sample, problem.sample.cells.copy()
    starts = {sample.ids[at]: sample.starts[at] for at in np.flatnonzero(traces)}
    for flip in problem.judge.repairs(kept, problem.wanted):
        if flip.trace in starts:
            cells[sample.atoms.index(flip.atom), starts[flip.trace] + flip.step] ^= 1
    uncertainty = problem.uncertainty.sparing(starts)
    return replace(problem, sample=replace(sample, cells=cells), uncertainty=uncertainty)
