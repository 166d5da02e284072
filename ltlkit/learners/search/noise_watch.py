"""Notices when the search has nothing left to do but to memorise noise.

A formula that explains most labels may be the truth under noise, or a step towards a large truth.
A step is soon bettered, and mostly errs on one class alone. Noise is not, and errs on both. The
plainer the case, the earlier the search may stop. The watch is asked at these *stages*:

    stage      after                        noise is suspected if the best formula
    0          round 0 has explored         has ample evidence, and many misfits in both classes
    1, 2, ...  round 0 has ended            has ample evidence, and misfits in both classes
    1, 2, ...  round 0 has ended            is a tangled invariant, and the traces are long
    2, 4, ...  a later round has explored   has ample evidence, and has not been bettered
    3, 5, ...  a later round has ended      has not been bettered, or there is none that pays

A formula has *ample evidence* if it explains twice as much as it takes to write. On long traces,
flips break even a true invariant nearly everywhere, and what fits is a tangle that forgives them.

The constants were chosen on generated samples, noisy ones and clean ones with a large truth.
"""

from collections.abc import Sequence

from ltlkit.logic.formula import Formula, Op
from ltlkit.logic.templates import split_into_rules
from ltlkit.problem.cost import Prices, nats_saved
from ltlkit.problem.noise.stretches import can_be_cut
from ltlkit.problem.overfit import CLEAR_GAIN, FEW_MISFITS, has_telling_labels, lossy_rival
from ltlkit.problem.problem import Problem

_LEAST_MISFITS = (12, FEW_MISFITS, FEW_MISFITS, 2)
"""By stage."""
_LEAST_IN_EACH_CLASS = 2
"""How many misfits both classes need, for a formula to count as erring on both."""
_LEAST_PROGRESS = 3.0
"""In nats, about the price of one node. A smaller gain does not better a formula."""


class NoiseWatch:
    """Follows one search. It is shown the best valid formula, if any, and the others of note."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._most_saved: dict[int, float] = {}
        """For each stage, the most nats that any formula had saved."""

    def suspects_noise(self, valid: Formula | None, others: Sequence[Formula], stage: int) -> bool:
        """Tell whether the search should give way to `--noisy` at this stage."""
        problem = self._problem
        most_saved = self._most_saved[stage] = max([0, *(nats_saved(f, problem) for f in others)])
        least_misfits = _LEAST_MISFITS[min(stage, len(_LEAST_MISFITS) - 1)]
        if self.is_plain_noise(valid, others, least_misfits):
            return True
        if stage and self._is_tangle_on_long_traces([valid] if valid else others):
            return True
        round_number, is_round_over = stage // 2, stage % 2 == 1
        saved_a_round_ago = self._most_saved.get(2 * round_number - 1, 0)
        if round_number == 0 or most_saved > saved_a_round_ago + _LEAST_PROGRESS:
            return False
        if rival := lossy_rival(valid, others, problem):
            has_misfits = (~problem.fits(rival)).sum() >= least_misfits
            return bool(has_misfits) and (is_round_over or self._has_ample_evidence(rival))
        return is_round_over and most_saved < CLEAR_GAIN and has_telling_labels(problem)

    def is_plain_noise(
        self, valid: Formula | None, others: Sequence[Formula], least_misfits: int = 0
    ) -> bool:
        """Tell whether the best formula has ample evidence, and yet misfits in both classes."""
        problem = self._problem
        if (rival := lossy_rival(valid, others, problem)) is None:
            return False
        misfits = ~problem.fits(rival)
        in_each = min(misfits[problem.wanted].sum(), misfits[~problem.wanted].sum())
        is_on_both = in_each >= _LEAST_IN_EACH_CLASS and misfits.sum() >= least_misfits
        return bool(is_on_both) and self._has_ample_evidence(rival)

    def _is_tangle_on_long_traces(self, formulas: Sequence[Formula]) -> bool:
        """Tell whether the traces are long, and the best of the formulas has a large invariant."""
        if not (formulas and can_be_cut(self._problem.sample)):
            return False
        from ltlkit.rules.driver import Settings

        best = max(formulas, key=lambda formula: nats_saved(formula, self._problem))
        invariants = (rule for rule in split_into_rules(best) if rule.op is Op.ALWAYS)
        return any(rule.tree_size >= Settings.tangled_size for rule in invariants)

    def _has_ample_evidence(self, formula: Formula) -> bool:
        """Tell whether a formula explains twice as much as it takes to write."""
        return nats_saved(formula, self._problem) > Prices.of(self._problem).of_rulebook(formula)
