"""Verdicts under uncertainty: which verdicts do the estimates of each trace have?

An *estimate* is a trace that the observed one may really have been: some uncertain cells are
flipped, within the limit, and each unknown cell takes either value. The observed trace, with its
unknown cells false, is one estimate, and packed bits evaluate it for the whole sample at once.
Three-valued evaluation then settles most other traces. The slower searches, of
`automata/estimates.py` and `fewest_flips.py`, run only for the traces that this leaves open.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ltlkit.automata.automaton import memory_limit
from ltlkit.automata.estimates import LOST, MAY_FLIP, Estimator
from ltlkit.automata.lowering import bounds_in
from ltlkit.checking.goals import Goal
from ltlkit.logic.formula import BOUNDED, PAST, Formula
from ltlkit.runtime.errors import LimitError
from ltlkit.semantics import kleene
from ltlkit.semantics.bits import Bits, Flags
from ltlkit.semantics.unfinished import not_violated
from ltlkit.traces.sample import UNKNOWN, Cells, Sample
from ltlkit.traces.uncertainty import Uncertainty

Codes = NDArray[np.uint8]


@dataclass(frozen=True)
class Repair:
    """A cell that has to be flipped."""

    trace: str
    atom: str
    step: int


class Judge:
    """Tells which verdicts formulas can have on the traces of one sample.

    A formula may have comparisons that are not atoms of the sample. They count as if they were.
    On unfinished traces the verdict True means "not violated", so it includes what is pending.
    """

    def __init__(self, sample: Sample, uncertainty: Uncertainty) -> None:
        self.sample = sample
        self.bits = Bits(sample)
        self.uncertainty = uncertainty
        self.certain = not uncertainty.flips and not sample.has_unknowns
        """Whether the sample's own atoms are beyond doubt. Other comparisons may still not be."""

    @cached_property
    def codes(self) -> Codes:
        """The cells as `Estimator` reads them: LOST, or the value plus MAY_FLIP if uncertain."""
        return _codes(self.sample, self.uncertainty)

    @cached_property
    def if_finished(self) -> "Judge":
        """A judge of the same traces, for whom they end where they stop."""
        return Judge(replace(self.sample, unfinished=False), self.uncertainty)

    def verdicts(self, formula: Formula) -> Flags:
        """Give the verdict on each trace as it was observed, with its unknown cells false."""
        return self.bits.verdicts(not_violated(formula, self.sample))

    def reachable(self, formula: Formula, wanted: Flags) -> Flags:
        """Tell, for each trace, whether some estimate gets the verdict wanted for it."""
        reached: Flags = self.verdicts(formula) == wanted
        if search := self._search(formula, ~reached):
            reached |= search.open_without_flips
            for index in np.flatnonzero(~reached & search.may_be_open).tolist():
                reached[index] = search.can_reach(index, bool(wanted[index]))
        return reached

    def ambiguous(self, formula: Formula) -> Flags:
        """Tell, for each trace, whether some estimates satisfy the formula and others do not."""
        return self.reachable(formula, ~self.verdicts(formula))

    def repairs(self, formula: Formula, wanted: Flags) -> list[Repair]:
        """List the fewest flips that give each trace its wanted verdict, where flips can."""
        wrong = self.verdicts(formula) != wanted
        if not self.uncertainty.flips or not (search := self._search(formula, wrong)):
            return []
        return [
            Repair(self.sample.ids[index], *cell)
            for index in np.flatnonzero(wrong & search.may_be_open).tolist()
            for cell in search.repair(index, bool(wanted[index])) or ()
        ]

    def _search(self, formula: Formula, asked: Flags) -> "FlipSearch | None":
        """Prepare a search, unless no trace is asked about or no cell that is read is in doubt."""
        formula = not_violated(formula, self.sample)
        names = formula.atoms
        if not (names and asked.any()) or (self.certain and set(names) <= set(self.sample.atoms)):
            return None
        cells = np.array([self.bits.cells(name) for name in names])
        read = replace(self.sample, atoms=names, cells=cells)
        if not (self.uncertainty.flips or read.has_unknowns):
            return None
        return FlipSearch(formula, read, self.uncertainty)


class FlipSearch:
    """Searches the estimates of traces for one formula. The sample has exactly its atoms."""

    def __init__(self, formula: Formula, sample: Sample, uncertainty: Uncertainty) -> None:
        self._formula, self._sample, self._uncertainty = formula, sample, uncertainty
        self.has_windows = any(part.op in BOUNDED | PAST for part in formula.subformulas())
        self._is_on_automaton = not self.has_windows and sample.loops is None
        self.is_timed = any(bound.timed for bound in bounds_in([formula]))
        self._lowered: dict[bool, tuple[Goal, Estimator]] = {}

    @cached_property
    def codes(self) -> Codes:
        return _codes(self._sample, self._uncertainty)

    @cached_property
    def may_be_open(self) -> Flags:
        """Flag the traces that could have both verdicts if any number of cells might flip."""
        flippable = self._uncertainty.flippable(self._sample)
        return self._is_open(np.where(flippable, np.int8(UNKNOWN), self._sample.cells))

    @cached_property
    def open_without_flips(self) -> Flags:
        """Flag traces to which unknown values alone give both verdicts. Some may be missed."""
        sample = self._sample
        lost = {name for name in sample.atoms if sample.row(name).min() == UNKNOWN}
        if not lost or not kleene.is_exact(self._formula, lost):
            return np.zeros(len(sample), bool)
        return self._is_open(sample.cells)

    def _is_open(self, cells: Cells) -> Flags:
        sample = replace(self._sample, cells=cells)
        is_open: Flags = kleene.values(self._formula, sample)[0][sample.starts] == UNKNOWN
        return is_open

    @memory_limit()
    def can_reach(self, index: int, verdict: bool) -> bool:
        """Tell whether some estimate of the trace at this position has the verdict."""
        if not self._is_on_automaton:
            return self.repair(index, verdict) is not None
        return self._estimator.fewest_flips(self._steps(index), verdict) is not None

    @memory_limit()
    def repair(self, index: int, verdict: bool) -> list[tuple[str, int]] | None:
        """Find a smallest set of (atom, step) flips that gives a trace the verdict, or None."""
        from ltlkit.checking.fewest_flips import fewest_flips

        if self._is_on_automaton:
            return self._estimator.repair(self._steps(index), verdict)
        trace, codes = self._sample.take([index]), self.codes[:, self._sample.columns(index)]
        goal = self._formula if verdict else ~self._formula
        # Unrolling suits any bound, but no long trace. The automaton suits only narrow bounds.
        try:
            return fewest_flips(goal, trace, codes, self._uncertainty.flips)
        except LimitError as error:
            cause = str(error)
        is_finite = trace.loops is None
        if is_finite and not self.is_timed:
            with suppress(LimitError), memory_limit():
                return self._repair_on_automaton(codes, verdict)
        advice = "cut the trace with --window, or " * is_finite + "narrow --uncertain"
        raise LimitError(f"{trace.ids[0]}: too many estimates to search, as {cause}; {advice}")

    def _repair_on_automaton(self, codes: Codes, verdict: bool) -> list[tuple[str, int]] | None:
        if verdict not in self._lowered:
            goal = Goal(self._formula, verdict)
            self._lowered[verdict] = goal, Estimator(goal.formula, self._uncertainty.flips)
        goal, estimator = self._lowered[verdict]
        return estimator.repair(goal.steps(codes, LOST), True)

    @cached_property
    def _estimator(self) -> Estimator:
        return Estimator(self._formula, self._uncertainty.flips)

    def _steps(self, index: int) -> list[bytes]:
        """Give the codes of a trace as `Estimator` reads them: a bytes object for each step."""
        codes = np.ascontiguousarray(self.codes[:, self._sample.columns(index)].T)
        if not codes.size:
            return [b""] * len(codes)
        steps: list[bytes] = codes.view(f"V{codes.shape[1]}").ravel().tolist()
        return steps


def _codes(sample: Sample, uncertainty: Uncertainty) -> Codes:
    codes = (sample.cells == 1) + np.uint8(MAY_FLIP) * uncertainty.flippable(sample)
    return np.where(sample.cells == UNKNOWN, np.uint8(LOST), codes).astype(np.uint8)
