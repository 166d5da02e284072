"""The plan of the search: rounds of growing effort, which end when another is unlikely to pay.

Each round first tries all formulas of the next few sizes, which can give a proof, and then grows
larger ones by heuristics. Effort is counted in the enumerator's units of *work* and not in seconds,
so that the answer does not depend on the machine.
"""

from collections.abc import Generator, Iterator
from itertools import count
from typing import TYPE_CHECKING

from ltlkit.engine.enumerator import Enumerator
from ltlkit.engine.front import ParetoFront
from ltlkit.engine.growers.grower import Grower
from ltlkit.learners.search.noise_watch import NoiseWatch
from ltlkit.learners.search.prover import Prover
from ltlkit.logic.formula import Formula, Op
from ltlkit.logic.templates import split_into_rules
from ltlkit.problem.cost import LARGEST_SINGLE_RULE, NATS_PER_OPERATOR, nats_saved
from ltlkit.problem.learner import Candidate
from ltlkit.problem.obstacles import obstacle
from ltlkit.problem.overfit import (
    CLEAR_GAIN,
    GAVE_WAY,
    has_telling_labels,
    memorises,
    nats_in_labels,
)
from ltlkit.problem.problem import Problem
from ltlkit.runtime.errors import LimitError, NoFormula

if TYPE_CHECKING:
    from ltlkit.rules.scout import Scout

WORK_PER_SECOND = 150_000_000
"""What one core does, roughly."""

_PROVING_SHARE = 0.5
"""The share of a round's work that one size may take when no proof is in sight."""
_SIZES_PER_TWO_ROUNDS = 100
"""The heuristics of this round and the next take about this many times the work that one size may
take. If all formulas within the user's size limit can be tried for less, that is done instead."""
_GAIN_PER_ROUND, _MOST_GAIN = 0.1, 0.5
"""Each round costs more, so round n has to cut the size or the cost by n tenths, up to a half."""
_EXTRA_IDLE_ROUNDS = 2
"""How many more fruitless rounds are allowed while there is no valid formula at all."""
_LAST_ROUND_IF_UNSOLVABLE = 1
"""When no formula can be valid, two rounds are enough to show the near misses."""
_WORK_FOR_A_PROOF = 60_000_000
"""What it is worth, about 0.4 s, to prove that the best formula found is the smallest."""
_PROOF_GROWTH_PER_PATIENCE, _MOST_EXTRA_PATIENCE = 4, 20
"""Each further unit of patience makes a proof worth four times as much, up to a cap of years."""
_ROUNDS_FOR_CONFIRMING = 15
"""On a large sample, a proof is worth this many times the work of round 0, as on a small one."""
_WORK_FOR_RUNNERS_UP = 30 * _WORK_FOR_A_PROOF
"""What one more size is worth when the user has asked for more answers than there are so far."""
_WORK_FOR_AN_INSTANCE = 10 * _WORK_FOR_A_PROOF
"""What one more size is worth in the end, while no instance of a template is valid."""
_UNREACHABLE_SIZE = 99
"""Stands in for the size limit when the user gave none."""
_MANY_ATOMS = 10
"""With this many atoms, a spec is more likely many rules than one, so rules are tried first."""
_NATS_FOR_TWO_RULES = 20
"""To replace a valid formula, a rulebook has to be a clear gain after paying about this much."""
_FEW_MISSES = 0.015
"""A rulebook that misses more than this share beyond the budget is not worth patching."""
_RANDOM_TRACES = 128
"""They keep apart the runners-up that agree with each other on the sample."""


class Strategy:
    """One run of the search. It gives up after `patience` rounds in a row that gain too little."""

    def __init__(self, problem: Problem, patience: int) -> None:
        self._problem, self._patience = problem, patience
        self._is_patient = patience > 1 or problem.prove
        extra_patience = min(patience - 1, _MOST_EXTRA_PATIENCE)
        self._worth_of_a_proof: int = _WORK_FOR_A_PROOF * _PROOF_GROWTH_PER_PATIENCE**extra_patience
        random_traces = _RANDOM_TRACES if problem.top > 1 else 0
        self._enumerator = Enumerator(problem, random_traces=random_traces)
        self._front = ParetoFront(problem, costs_are_exact=self._enumerator.is_exact)
        self._prover = Prover(self._enumerator, self._front)
        self._grower = Grower(self._enumerator, self._front)
        self._is_unsolvable = obstacle(problem) is not None
        self._scout: Scout | None = None
        self._has_rulebook = False
        self._watch = NoiseWatch(problem)

    def run(self) -> Iterator[Candidate]:
        """Yield ever better formulas. Raise NoFormula on proving that none is valid."""
        idle_rounds = 0
        for round_number in count():
            work = int(self._enumerator.work_for_round(round_number) * _PROVING_SHARE)
            is_settled = yield from self._prove(work)
            if is_settled:
                return
            before = self._front.progress
            for candidate in self._grow(round_number):
                yield candidate
                if self._is_proof_within_reach():
                    break
            if self._has_rulebook or self._is_fitting_noise(2 * round_number + 1):
                if self._problem.prove:
                    break
                return
            if self._is_unsolvable and round_number == _LAST_ROUND_IF_UNSOLVABLE:
                return
            if self._is_shrinking_by_chance(round_number):
                break
            idle_rounds = 0 if self._gained_enough(before, round_number) else idle_rounds + 1
            if idle_rounds >= self._patience + (0 if self._front.best else _EXTRA_IDLE_ROUNDS):
                break
        yield from self._prove(None)

    def confirm(self, valid: Formula) -> Iterator[Candidate]:
        """Skip the heuristics, and only try to prove a valid formula smallest or to beat it."""
        first_round = self._enumerator.work_for_round(0)
        self._worth_of_a_proof = max(self._worth_of_a_proof, first_round * _ROUNDS_FOR_CONFIRMING)
        yield from self._offer(valid)
        if not (yield from self._prove(int(first_round * _PROVING_SHARE))):
            yield from self._prove(None)

    def _is_fitting_noise(self, stage: int) -> bool:
        """Tell whether more work would only find shorter ways to memorise the labels.

        Raise LimitError in that case if `learn` has a better plan. `NoiseWatch` numbers the stages.
        """
        if self._patience > 1 or self._is_unsolvable or self._is_proof_within_reach():
            return False
        known = list(self._front.costs)
        if self._scout and self._scout.driver.standing.chosen:
            known.append(self._scout.as_one_formula(self._scout.driver.rulebook()))
        if not self._problem.yields_to_noise:
            return bool(self._front.best) and self._watch.is_plain_noise(self._front.best, known)
        if self._watch.suspects_noise(self._front.best, known, stage):
            raise LimitError(GAVE_WAY)
        return False

    def _is_shrinking_by_chance(self, round_number: int) -> bool:
        """Tell whether the labels are too few to tell a smaller formula from a lucky one.

        The best formula then takes more to write down than the labels do. Round 1 often still
        finds one that takes less, so it is skipped only if no such formula is left to find.
        """
        problem, best = self._problem, self._front.best
        if best is None or self._is_patient or has_telling_labels(problem):
            return False
        if round_number == 0:
            return self._is_past_what_labels_can_tell() and memorises(best, problem)
        return best.tree_size > LARGEST_SINGLE_RULE and nats_saved(best, problem) < 0

    def _is_past_what_labels_can_tell(self) -> bool:
        """Tell whether the formulas not yet ruled out take more to write down than the labels."""
        return self._prover.size * NATS_PER_OPERATOR > nats_in_labels(self._problem)

    def _gained_enough(self, before: tuple[int, int], round_number: int) -> bool:
        """Tell whether this round cut the best size, or the least cost, enough to justify more."""
        (old_size, old_cost), (size, cost) = before, self._front.progress
        factor = 1 - min(_GAIN_PER_ROUND * round_number, _MOST_GAIN)
        return size < factor * old_size or cost < factor * old_cost

    def _prove(self, work_per_size: int | None) -> Generator[Candidate, None, bool]:
        """Try all formulas of further sizes, while that is cheap or a proof is within reach.

        `work_per_size` is None in the last attempt, after the rounds. Return True if the search
        is over: the answers are found and proved smallest.
        """
        problem, prover = self._problem, self._prover
        while not self._is_unsolvable:
            best = self._front.best
            if best and not prover.answers and prover.size > self._last_size_to_try(best):
                yield Candidate(best, minimal=True)
                return True
            is_past_limit = prover.size > (problem.max_size or prover.size)
            if is_past_limit or self._enumerator.has_nothing_new_from(prover.size):
                if prover.answers:
                    return True
                yield from self._grow(0)  # Near misses are still worth showing.
                scope = (
                    f"of tree size {problem.max_size} or less" if is_past_limit else "of any size"
                )
                shape = " with the shape of --template" if problem.template else ""
                raise NoFormula(f"proved: no formula {scope}{shape} fits")
            if not self._is_next_size_worth_trying(work_per_size):
                break
            if not prover.answers:
                problem.trying(prover.size)
            yield from prover.advance()
            if len(prover.answers) == problem.top:
                return True
        if not prover.answers:
            problem.trying(prover.size)
        return False

    def _is_next_size_worth_trying(self, work_per_size: int | None) -> bool:
        """Tell whether the next size is cheap, or leads to a conclusion that is worth its work."""
        problem, prover, best = self._problem, self._prover, self._front.best
        next_work = prover.work_to_finish(prover.size)
        if work_per_size is not None and next_work <= work_per_size:
            return True
        if work_per_size is None and problem.prove:
            return True
        if prover.answers:
            return next_work <= _WORK_FOR_RUNNERS_UP
        if best:
            return self._is_proof_within_reach()
        # A size limit asks for a yes or a no, which in the end is worth all the time that there is.
        affordable = problem.timeout * WORK_PER_SECOND if work_per_size is None else 0
        if problem.template and next_work <= min(affordable, _WORK_FOR_AN_INSTANCE):
            return True
        if work_per_size is not None:
            affordable = work_per_size * _SIZES_PER_TWO_ROUNDS
        return prover.work_to_finish(problem.max_size or _UNREACHABLE_SIZE) <= affordable

    def _is_proof_within_reach(self) -> bool:
        """Tell whether it is worth the work to try all formulas that could beat the best one."""
        best = self._front.best
        if best is None or self._prover.answers or self._is_unsolvable:
            return False
        return self._prover.work_to_finish(self._last_size_to_try(best)) <= self._worth_of_a_proof

    def _last_size_to_try(self, best: Formula) -> int:
        """Return the size up to which all formulas must be tried to prove `best` the answer.

        That includes its own size if one as small could miss less, or if runners-up are wanted.
        """
        if self._problem.top == 1 and self._front.costs[best] == 0:
            return best.tree_size - 1
        return best.tree_size

    def _grow(self, round_number: int) -> Iterator[Candidate]:
        """Run one round of the heuristics that build large formulas."""
        rules_first = round_number == 0 and len(self._problem.sample.atoms) >= _MANY_ATOMS
        if rules_first and self._may_be_a_rulebook():
            yield from self._look_for_rules()
        if not self._has_rulebook:
            yield from map(Candidate, self._grower.explore(round_number))
        if not rules_first and self._may_be_a_rulebook():
            yield from self._look_for_rules()
        if not (self._has_rulebook or self._is_fitting_noise(2 * round_number)):
            yield from map(Candidate, self._grower.complete(round_number))

    def _may_be_a_rulebook(self) -> bool:
        """Tell whether a list of rules could be better than what is known."""
        problem, best = self._problem, self._front.best
        if problem.template or Op.AND not in problem.operators:
            return False
        if self._front.size_limit <= LARGEST_SINGLE_RULE:
            return False
        if nats_in_labels(problem) < CLEAR_GAIN + (_NATS_FOR_TWO_RULES if best else 0):
            return False
        # One long rule that is valid at the first attempt, such as a chain, is no accident.
        return best is None or self._scout is not None or len(split_into_rules(best)) > 1

    def _look_for_rules(self) -> Iterator[Candidate]:
        """Search for a conjunction of rules: for one round, or to the end if that looks right."""
        from ltlkit.rules.scout import Scout  # Slow to load, and an easy task never gets here.

        problem, front = self._problem, self._front
        scout = self._scout = self._scout or Scout(problem)
        for rulebook in scout.run_while_promising():
            yield from self._offer(scout.as_one_formula(rulebook))
        if not scout.explains_labels:
            return
        answer = scout.as_one_formula(rulebook := scout.driver.rulebook())
        # A rule that very few traces break does not pay its price, yet a valid formula needs it.
        if 0 < problem.cost(answer) - problem.budget <= _FEW_MISSES * problem.weights.sum():
            for answer in map(scout.as_one_formula, scout.driver.closer_fits()):
                yield from self._offer(answer)
                if problem.cost(answer) <= problem.budget:
                    break
        is_about_the_best = answer.tree_size <= front.size_limit + len(rulebook.rules)
        is_valid = problem.cost(answer) <= problem.budget
        self._has_rulebook = (
            is_valid and is_about_the_best and front.size_limit > LARGEST_SINGLE_RULE
        )

    def _offer(self, formula: Formula) -> Iterator[Candidate]:
        """Put a formula on the Pareto front, and yield it if it belongs there."""
        self._front.offer(formula, self._problem.cost(formula))
        yield from map(Candidate, self._front.take_new())
