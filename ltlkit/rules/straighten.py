"""Takes out of the rules what only serves to spot the noise.

A flip often leaves telltale signs, and so a *bent* rule explains noisy labels better than the true
one. G(a -> X b) loses the positive traces in which one b is missing. G(a -> X(b | X b)) forgives
most of those, but on clean traces it is wrong.

The noise model knows those signs itself, so under its misfit a bend does not pay. That misfit is
too slow for the search. So the search finds bent rules, and each is then tried with parts cut out.

The constants were chosen on generated samples.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import product

from ltlkit.logic.catalogue import recognise
from ltlkit.logic.formula import COMMUTATIVE, Formula, Op
from ltlkit.logic.templates import first_match
from ltlkit.problem.cost import Prices
from ltlkit.problem.noise.fit import misfit_with_noise
from ltlkit.problem.noise.suspects import Suspects
from ltlkit.problem.problem import Problem

_MOST_CUTS = 120
"""How many of the smallest ways to cut down each part of a rule are kept."""
_LARGEST_CUT = 9
"""In nodes. A larger form is reached only by cutting out one part at a time."""
_CUTS_RESPELT = 8
"""How many of the most promising cuts are also tried with another operator."""
_FORMS_JUDGED = 6
"""How many *forms* of a rule, which are its possible replacements, the noise model judges."""
_MOST_MISSED = 0.4
"""Of the negative traces that a rule catches, the share that a form of it may let pass."""
_MOST_LOST = 0.7
"""The share of the positive traces that a form may reject."""
_NATS_IF_ALL_MISSED, _NATS_IF_ALL_LOST = 30, 20
"""What those two shares count for beside the price, in the rough score that picks the forms."""
_TRUST = 0.7
"""The noise model is not exact, so its misfit counts for this much against the prices."""
_MOST_MISFITS = 25
"""The model's error grows with the sample, so a sample with more misfits is weighted down."""
_LEAST_TRACES = 300
"""A sample is never weighted down so far that it counts as fewer traces than this."""
_STARTS = 3
"""How many rulebooks are straightened."""
_LEAST_GAIN = 0.1
"""In nats. A change that gains less is not made."""

Rules = tuple[Formula, ...]


class Straightener:
    """Seeks the rulebook of least description length under the noise model, near given ones."""

    def __init__(self, problem: Problem, suspects: Suspects, known: Sequence[Formula]) -> None:
        """`known` rules may take the place of a bent one too."""
        self._problem, self._suspects, self._known = problem, suspects, known
        self._price = cache(Prices.of(problem).__call__)
        self._score = cache(self._description_length)
        self._forms = cache(self._promising_forms)
        self._weight = 1.0

    def best(self, rulebooks: Iterable[Rules]) -> Rules:
        """Straighten the most promising rulebooks, and give the best result."""
        starts = list(dict.fromkeys(filter(None, rulebooks)))
        misfits = min(map(self._count_misfits, starts), default=0)
        share = max(_MOST_MISFITS / max(misfits, 1), _LEAST_TRACES / len(self._suspects.sample))
        self._weight = _TRUST * min(share, 1)
        promising = sorted(starts, key=self._score)[:_STARTS]
        return min(map(self._straightened, promising), key=self._score, default=())

    def _count_misfits(self, rules: Rules) -> int:
        suspects = self._suspects
        is_misfit = suspects.rejected_by(rules) == suspects.is_positive
        if suspects.is_diluted:
            is_misfit &= suspects.is_positive  # Many of the negative ones rightly pass.
        return int(is_misfit.sum())

    def _description_length(self, rules: Rules) -> float:
        misfit = misfit_with_noise(rules, self._suspects)
        return sum(map(self._price, rules)) + self._weight * misfit

    def _straightened(self, rules: Rules) -> Rules:
        """Replace or drop one rule at a time, the dearest first, while the score falls."""
        while True:
            before = rules
            for rule in sorted(rules, key=self._price, reverse=True):
                rivals = [tuple(other for other in rules if other is not rule)]
                for form in self._forms(rule):
                    changed = (form if other is rule else other for other in rules)
                    rivals.append(tuple(dict.fromkeys(changed)))
                best = min(filter(None, rivals), key=self._score, default=rules)
                if self._score(best) < self._score(rules) - _LEAST_GAIN:
                    rules = best
            if rules == before:
                return rules

    def _promising_forms(self, rule: Formula) -> list[Formula]:
        """List a few rules that are no larger than this one, and do much the same."""
        cuts = self._ranked([*_cut_down(rule), *self._known], rule)[:_CUTS_RESPELT]
        respelt = (form for cut in (rule, *cuts) for form in self._with_another_operator(cut))
        return self._ranked([*cuts, *respelt], rule)[:_FORMS_JUDGED]

    def _ranked(self, forms: list[Formula], rule: Formula) -> list[Formula]:
        """Sort forms by a rough score. Of those that reject the same traces, keep the best."""
        rejects, is_positive = self._suspects.rejects, self._suspects.is_positive
        caught, scored = rejects(rule) & ~is_positive, []
        for form in dict.fromkeys(forms):
            if form is rule or form.tree_size > rule.tree_size or not self._is_allowed(form):
                continue
            missed = (caught & ~rejects(form)).sum() / max(caught.sum(), 1)
            lost = (rejects(form) & is_positive).sum() / is_positive.sum()
            if missed <= _MOST_MISSED and lost < _MOST_LOST:
                misfit = _NATS_IF_ALL_MISSED * missed + _NATS_IF_ALL_LOST * lost
                scored.append((self._price(form) + misfit, form))
        distinct: dict[bytes, Formula] = {}
        for _, form in sorted(scored, key=lambda pair: pair[0]):
            distinct.setdefault(rejects(form).tobytes(), form)
        return list(distinct.values())

    def _is_allowed(self, form: Formula) -> bool:
        problem = self._problem
        if problem.declare:
            return bool((known := recognise(form)) and known[0].declare)
        has_shape = not problem.template or first_match(problem.template, form) is not None
        return has_shape and problem.allows(form)

    def _with_another_operator(self, rule: Formula) -> Iterable[Formula]:
        for part, op in product(rule.subformulas(), self._problem.operators):
            if op.arity == part.op.arity > 0 and not part.bound:
                for args in [part.args] if op in COMMUTATIVE else [part.args, part.args[::-1]]:
                    yield rule.replace({part: op(*args)})


def _cut_down(rule: Formula) -> list[Formula]:
    """List the formulas that are left when any operators give way to one of their operands."""

    def forms(part: Formula, of_operands: list[list[Formula]]) -> list[Formula]:
        found = [form for own in of_operands for form in own]
        if part is rule and part.op in (Op.ALWAYS, Op.EVENTUALLY):
            found = []  # Without its G or F, a rule would speak of the first step alone.
        for args in product(*of_operands):
            if len(set(args)) == len(args) and sum(arg.tree_size for arg in args) < _LARGEST_CUT:
                found.append(part.with_args(*args))
        return sorted(dict.fromkeys(found), key=lambda form: form.tree_size)[:_MOST_CUTS]

    return rule.fold(forms)[rule] + [
        rule.replace({part: arg}) for part in rule.subformulas() for arg in part.args
    ]
