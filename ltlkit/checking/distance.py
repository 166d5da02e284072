"""`distance`: how far apart two specs are, from exact counts of traces."""

import logging
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

from ltlkit.automata.automaton import load_diagrams
from ltlkit.automata.background import warn_about_related_atoms
from ltlkit.automata.dfa import Dfa
from ltlkit.checking.judge import Judge
from ltlkit.io.read import Traces, as_sample
from ltlkit.logic.formula import Formula
from ltlkit.logic.spec import Spec, SpecLike, read_formulas, read_spec, refuse_infinite
from ltlkit.runtime.display import Displayed
from ltlkit.runtime.errors import InputError, whole_number
from ltlkit.runtime.isolation import within
from ltlkit.semantics.definitions import bind
from ltlkit.semantics.reset import without_reset
from ltlkit.traces.sample import Sample
from ltlkit.traces.uncertainty import Uncertainty

log = logging.getLogger("ltlkit")

DEFAULT_LENGTH = 10
"""The steps in each trace counted, if neither a length nor traces are given."""


@dataclass(frozen=True)
class Distance(Displayed):
    """How many traces satisfy both formulas, one of them, or neither."""

    both: int
    only_left: int
    only_right: int
    neither: int
    length: int | None = None
    """The length of the traces counted; None if they were the user's."""

    @property
    def disagreement(self) -> float:
        """The share of traces on which the formulas differ."""
        differ = self.only_left + self.only_right
        return differ / (differ + self.both + self.neither)

    @property
    def jaccard(self) -> float:
        """The share on which they differ, among the traces that satisfy at least one formula."""
        differ = self.only_left + self.only_right
        return differ / (differ + self.both) if differ else 0.0

    @property
    def balanced(self) -> float:
        """The first formula's error rate, averaged over the classes that the second one has."""
        classes = (self.only_right, self.both), (self.only_left, self.neither)
        rates = [wrong / (wrong + right) for wrong, right in classes if wrong + right]
        return sum(rates) / len(rates)

    def to_json(self) -> dict[str, Any]:
        shares = ("disagreement", "jaccard", "balanced")
        return asdict(self) | {key: getattr(self, key) for key in shares}


def distance(
    left: SpecLike,
    right: SpecLike,
    *,
    length: int | None = None,
    traces: Sample | Traces | None = None,
    timeout: float | None = None,
    dialect: str | None = None,
) -> Distance:
    """Count over all traces of `length` steps (10 by default), or over the given `traces`."""
    specs = [read_spec(left, dialect), read_spec(right, dialect)]
    if traces is None:
        _refuse_infinite(specs)
        first, second = read_formulas(list(map(without_reset, specs)), dialect)
        warn_about_related_atoms(specs)
        steps = whole_number("--length", DEFAULT_LENGTH if length is None else length, least=1)
        return within(timeout, partial(_over_all_traces, first, second, steps), load_diagrams)
    if length is not None:
        raise InputError("give --length or --traces, not both")
    return within(timeout, partial(_over_traces, specs, traces))


def _refuse_infinite(specs: list[Spec]) -> None:
    for spec in specs:
        refuse_infinite(spec, "`distance` would count", "give lassos with --traces")


def _over_all_traces(left: Formula, right: Formula, length: int) -> Distance:
    """Count all traces of this length over the atoms of both formulas, on their automata."""
    atoms = (left & right).atoms
    both, first, second = (Dfa(f, atoms, length).count(length) for f in (left & right, left, right))
    total = 1 << (len(atoms) * length)
    neither = total - first - second + both
    return Distance(both, first - both, second - both, neither, length)


def _over_traces(specs: list[Spec], traces: Sample | Traces) -> Distance:
    """Count the user's traces, leaving out those whose verdict depends on unknown cells."""
    sample = as_sample(traces, specs)
    if sample.loops is None:
        _refuse_infinite(specs)
    left_spec, sample = bind(specs[0], sample)
    right_spec, sample = bind(specs[1], sample)
    left, right = (without_reset(s, sample.definitions).formula for s in (left_spec, right_spec))
    judge = Judge(sample, Uncertainty())
    first, second = judge.verdicts(left), judge.verdicts(right)
    settled = ~(judge.ambiguous(left) | judge.ambiguous(right))
    if not settled.any():
        raise InputError(f"{sample.source}: unknown values leave every trace's verdict open")
    if not settled.all():
        log.warning(f"left out {(~settled).sum()} traces whose verdict depends on unknown values")
    groups = (first & second, first & ~second, ~first & second, ~first & ~second)
    return Distance(*(int((group & settled).sum()) for group in groups))
