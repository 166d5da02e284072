"""The referee checks every candidate again, apart from its learner, and keeps the best."""

from dataclasses import dataclass, replace
from fractions import Fraction

from ltlkit.automata.decide import same
from ltlkit.logic.formula import Formula
from ltlkit.problem.knowledge.changes import touched_rules
from ltlkit.problem.knowledge.proofs import refutation
from ltlkit.problem.learner import Candidate
from ltlkit.problem.problem import Problem
from ltlkit.problem.validity import flaw_in, rules_in, size_of
from ltlkit.runtime.errors import LimitError
from ltlkit.semantics.reset import judged, reset_in

_SCORE_DIGITS = 6
"""Scores are rounded, so that a tie in probability is not broken by floating-point noise."""


@dataclass(frozen=True)
class Entry:
    """A candidate with its size and loss, as the referee measured them."""

    candidate: Candidate
    size: int
    loss: Fraction
    touched: int = 0
    """With `--from`, how many old rules it does not keep. `size` is then that of the new ones."""

    @property
    def rank(self) -> tuple[float, int, int, Fraction]:
        """Give a key that sorts the best first: by any score, then change, size and loss."""
        return round(self.candidate.score or 0, _SCORE_DIGITS), self.touched, self.size, self.loss

    @property
    def is_final(self) -> bool:
        """Tell whether the learner presented it as its answer, with a proof or a reason."""
        return bool(self.candidate.minimal or self.candidate.reason)


class Referee:
    """Keeps the best valid candidates, no two of them equivalent.

    `any_operator` is for a learner that does not take `--operators`, and so chooses its own.
    """

    def __init__(self, problem: Problem, measure: str, *, any_operator: bool) -> None:
        self._problem = problem
        self.measure = measure
        self._any_operator = any_operator and "operators" not in problem.features
        self._proved: set[Formula] = set()
        self.best: list[Entry] = []
        self.frontier: list[Entry] = []
        """The Pareto front: the candidates that no other beats in both size and loss, by size."""
        self.last_refusal: str | None = None
        self.false_claim: str | None = None
        """Describes an invalid candidate that its learner called minimal."""

    def enter(self, candidate: Candidate) -> None:
        """Check a candidate, and keep it if it is valid and among the best so far."""
        problem, fault = self._problem, self.flaw(candidate) or self._broken_implication(candidate)
        if fault is None:
            plain = judged(candidate.formula, reset_in(problem.sample, candidate.formula))
            loss, size = problem.loss(plain), size_of(candidate, problem, self.measure)
            touched = (
                touched_rules(rules_in(candidate, problem), problem) if problem.from_spec else []
            )
            entry = Entry(candidate, size, loss, len(touched))
            self._update_frontier(entry)
            if loss <= problem.max_loss:
                self._keep_if_among_the_best(entry)
                return
            fault = f"has loss {float(loss):.4g}"
        self.last_refusal = f"{candidate.formula}, {fault}"
        if candidate.minimal:
            self.false_claim = self.last_refusal

    def flaw(self, candidate: Candidate) -> str | None:
        """Say what in its spelling rules a candidate out; None if nothing does."""
        return flaw_in(candidate, self._problem, self.measure, any_operator=self._any_operator)

    def _broken_implication(self, candidate: Candidate) -> str | None:
        """Prove `--implies` and `--implied-by` again, and say which fails, if one does."""
        if candidate.formula in self._proved:
            return None
        try:
            trace = refutation(candidate.formula, self._problem, self._problem.timeout)
        except LimitError as error:
            return f"could not be proved to meet the implications: {error}"
        if trace:
            return "is not implied by --implied-by" if trace.label else "does not imply --implies"
        self._proved.add(candidate.formula)
        return None

    def _update_frontier(self, entry: Entry) -> None:
        """Add an entry to the Pareto front, and drop whichever entries are then beaten."""
        entries = sorted([*self.frontier, entry], key=lambda other: (other.size, other.loss))
        self.frontier = []
        for other in entries:
            if not self.frontier or other.loss < self.frontier[-1].loss:
                self.frontier.append(other)

    def _keep_if_among_the_best(self, entry: Entry) -> None:
        """Put a valid entry among the `top` best. Of two equivalent ones, the better stays."""
        formula, top = entry.candidate.formula, self._problem.top
        infinite = self._problem.is_infinite
        if entry.candidate.score is not None:
            # A learner may think again about a formula's score.
            self.best = [kept for kept in self.best if kept.candidate.formula is not formula]
        if len(self.best) == top and entry.rank > self.best[-1].rank:
            return
        for at, rival in enumerate(self.best):
            if top == 1 or same(formula, rival.candidate.formula, infinite=infinite) is not False:
                if entry.rank < rival.rank:
                    self.best[at] = entry
                elif entry.rank == rival.rank and entry.is_final:
                    self.best[at] = replace(rival, candidate=entry.candidate)
                break
        else:
            self.best.append(entry)
        self.best.sort(key=lambda kept: (kept.rank, not kept.is_final))
        del self.best[top:]
