"""A proof that no formula of any size fits, which a solver that tries sizes in turn never finds.

A formula's *behaviour* is its truth at every step of some traces, and which required atoms it has.
The behaviour of `a & b` follows from those of a and b, and likewise for each operator. So applying
the operators to the behaviours found so far, until nothing new appears, lists the behaviours of
all formulas: the *closure*. With `&` and `|` over two atoms it is a, b, a & b and a | b. If no
behaviour in the closure fits the traces, no formula does.

A trace with uncertain cells is replaced by all its estimates (the traces that it may really have
been), and fits if one of them does. Leaving a trace out can only lower a formula's loss, so a proof
for some of the traces holds for all. That keeps the closure small: it starts from one or two, and
takes in more only when one of its formulas fits those but not the rest.

With templates, the closure lists what may fill a hole, and each way to fill a template is tried.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from math import comb
from time import perf_counter

import numpy as np
from numpy.typing import NDArray

from ltlkit.automata.estimates import LOST, MAY_FLIP
from ltlkit.learners.smt.operators import every_operator, filling_operators, past_depth
from ltlkit.logic.formula import BOOLEAN, COMMUTATIVE, PAST, Formula, Op, atom
from ltlkit.logic.holes import Kind
from ltlkit.logic.templates import Template
from ltlkit.problem.problem import Problem
from ltlkit.semantics.algebra import apply
from ltlkit.semantics.bits import Bits, Flags
from ltlkit.traces.sample import numbered_ids

_TIME_SHARE = 0.05
"""The proof gets this much of the time that the solver has used."""
_HEAD_START = 0.2
"""Seconds that the solver has to itself, so that quick runs pay nothing."""
_MOST_BEHAVIOURS = 3000
"""The work grows with the square of this: some seconds for each binary operator."""
_MOST_ESTIMATES = 2048
"""A trace with more estimates is left out."""
_MOST_CELLS = 1_000_000
"""Traces are left out once the listed estimates have this many cells together."""
_MOST_TO_PAIR = 300
"""How many traces of each class are compared, to find a good pair to start from."""
_GROWTH = 0.25
"""Each round adds this share to the traces in use, so that a large sample takes few rounds."""

_Behaviour = tuple[int, frozenset[str]]
"""A formula's truth at each step, packed by `Bits`, and the required atoms that it has."""
_Example = tuple[_Behaviour, Formula]
"""A behaviour, and a formula that has it."""
_Listing = Iterator[tuple[int, _Example | None]]
"""The number of behaviours found so far, with an example of a new one or with None."""


class Refutation:
    """Runs `refute` in short turns between the solver's, so that a failed attempt costs little."""

    def __init__(self, problem: Problem) -> None:
        self._work = refute(problem)
        self._solver_time_from = perf_counter() + _HEAD_START
        self._seconds_used = 0.0

    def advance(self) -> bool:
        """Work on the proof for the time that is due to it. Return whether it is complete."""
        start = perf_counter()
        solver_seconds = start - self._solver_time_from - self._seconds_used
        deadline = start + _TIME_SHARE * solver_seconds - self._seconds_used
        proved: bool | None = False
        while proved is False and perf_counter() < deadline:
            proved = next(self._work, None)
        self._seconds_used += perf_counter() - start
        return bool(proved)


def refute(problem: Problem) -> Iterator[bool]:
    """Try to prove that no formula fits. Yield False after each bit of work, and True on success.

    It ends without True if a formula fits all the traces that it listed, or the closure is large.
    """
    if not problem.template and _plainly_has_a_formula(problem):
        return
    if problem.is_infinite and past_depth(problem):
        # A behaviour has one value for a step of a loop, where the past gives one for each pass.
        return
    traces = []
    for trace in _listed_traces(problem):
        traces.append(trace)
        yield False
    if not traces:
        return
    everything = _TraceSet(problem, traces)
    times_missed = np.zeros(len(traces), np.int64)
    in_use = np.zeros(len(traces), bool)
    in_use[_first_traces(traces)] = True
    while True:
        subset = _TraceSet(problem, [traces[index] for index in np.flatnonzero(in_use)])
        for count, new in _answers(problem, subset.bits):
            if count > _MOST_BEHAVIOURS:
                return
            yield False
            if new is None:
                continue
            (truth, required), formula = new
            if required.issuperset(problem.require) and subset.is_fitted_by(truth):
                break
        else:
            yield True
            return
        missed = everything.missed_by(formula)
        if everything.weights[missed].sum() <= problem.budget:
            return
        times_missed += missed
        # Traces that many formulas have missed are the likeliest to be the cause.
        unused = np.flatnonzero(missed & ~in_use)
        unused = unused[np.argsort(-times_missed[unused], kind="stable")]
        in_use[unused[: 1 + int(_GROWTH * in_use.sum())]] = True


def _plainly_has_a_formula(problem: Problem) -> bool:
    """Tell whether the operators can spell out any set of traces, and few enough labels clash."""
    operators = set(problem.operators)
    if not ({Op.NOT, Op.NEXT} <= operators and operators & {Op.AND, Op.OR, Op.IMPLIES}):
        return False
    sample = problem.sample
    if sample.has_unknowns:
        # Traces that differ may still have all their estimates in common.
        sample = replace(sample, cells=np.maximum(sample.cells, 0))
    lost = 0
    for group in map(list, sample.duplicates):
        if len(group) > 1:
            weights, wanted = problem.weights[group], problem.wanted[group]
            lost += int(min(weights[wanted].sum(), weights[~wanted].sum()))
    return lost <= problem.budget


def _answers(problem: Problem, bits: Bits) -> _Listing:
    """List the behaviours of all formulas, or with templates of all that fill one."""
    if not problem.template:
        yield from _closure(problem, problem.operators, bits)
        return
    for template in problem.template:
        if not template.kinds:
            yield 0, _filled(template, {}, problem, bits)
    operators = filling_operators(problem)
    found: dict[Kind, list[_Example]] = {kind: [] for kind in operators}
    for kind in operators:
        for count, new in _closure(problem, operators[kind], bits):
            yield count, None
            if new is not None:
                found[kind].append(new)
                for template in problem.template:
                    for fillings in _fillings_with_the_newest(template, kind, found):
                        yield count, _filled(template, fillings, problem, bits)


def _fillings_with_the_newest(
    template: Template, kind: Kind, found: dict[Kind, list[_Example]]
) -> Iterator[dict[str, _Example]]:
    """Yield each way to fill the holes from `found` that uses the last entry of this kind."""
    for hole in (hole for hole, its_kind in template.kinds.items() if its_kind == kind):
        choices = {name: found[its_kind] for name, its_kind in template.kinds.items()}
        choices[hole] = found[kind][-1:]
        for chosen in product(*choices.values()):
            yield dict(zip(choices, chosen, strict=True))


def _filled(
    template: Template, fillings: dict[str, _Example], problem: Problem, bits: Bits
) -> _Example:
    """Fill a template, and work out its behaviour from those of the fillings."""

    def truth_of(part: Formula, operands: list[int]) -> int:
        if part.op is not Op.ATOM:
            return apply(part.op, operands, bits)
        return fillings[part.name][0][0] if part.name in fillings else bits.atom(part.name)

    formula = template.fill({hole: filling for hole, (_, filling) in fillings.items()})
    truth = template.pattern.fold(truth_of)[template.pattern]
    return (truth, frozenset(problem.require).intersection(formula.atoms)), formula


def _closure(problem: Problem, operators: Sequence[Op], bits: Bits) -> _Listing:
    """List the behaviours of all formulas over these operators, on the traces in `bits`.

    Yield the number found so far, with each new behaviour and a formula that has it. Between
    those, yield the number with None now and then, so that the caller can pause.
    """
    found: dict[_Behaviour, Formula] = {}
    for name in problem.sample.atoms:
        found.setdefault((bits.atom(name), frozenset({name} & {*problem.require})), atom(name))
    for op in operators:
        if not op.arity:
            found.setdefault((apply(op, [], bits), frozenset()), op())
    queue = list(found)
    for leaf in found.items():
        yield len(found), leaf
    # The queue grows while it is read. Each behaviour meets itself and all the earlier ones.
    for position, newest in enumerate(queue):
        for op in operators:
            for operands in _operand_choices(op, newest, queue[: position + 1]):
                truth = apply(op, [operand[0] for operand in operands], bits)
                behaviour = truth, operands[0][1] | operands[-1][1]
                if behaviour not in found:
                    found[behaviour] = op(*(found[operand] for operand in operands))
                    queue.append(behaviour)
                    yield len(found), (behaviour, found[behaviour])
            yield len(found), None


def _operand_choices(
    op: Op, newest: _Behaviour, so_far: list[_Behaviour]
) -> Iterator[tuple[_Behaviour, ...]]:
    """Yield each way to give the operator its operands, of which `newest` must be one."""
    if op.arity == 1:
        yield (newest,)
    elif op.arity == 2:
        for other in so_far:
            yield other, newest
            if op not in COMMUTATIVE:
                yield newest, other


@dataclass(frozen=True)
class _ListedTrace:
    wanted: bool
    weight: int
    estimates: list[Flags]
    """Each is a table of values, by atom and step."""
    loop: int
    """The step at which its loop starts, if the sample is one of lassos."""


def _listed_traces(problem: Problem) -> Iterator[_ListedTrace]:
    """Yield the distinct traces with their estimates, shortest first, within the limits above."""
    sample = problem.sample
    # Without an operator that looks ahead, a formula reads the first step alone.
    steps_read = 1 if (BOOLEAN | PAST).issuperset(every_operator(problem)) else None
    weights: Counter[tuple[bytes, int, bool]] = Counter()
    for group in problem.distinct:
        codes = problem.judge.codes[:, sample.columns(group[0])][:, :steps_read]
        weight = len(group) * int(problem.weights[group[0]])
        loop = 0 if sample.loops is None or steps_read else int(sample.loops[group[0]])
        weights[codes.tobytes(), loop, bool(problem.wanted[group[0]])] += weight
    cells_left = _MOST_CELLS
    for packed, loop, wanted in sorted(weights, key=lambda key: len(key[0])):
        codes = np.frombuffer(packed, np.uint8).reshape(len(sample.atoms), -1)
        most = min(_MOST_ESTIMATES, cells_left // codes.size)
        if estimates := _list_estimates(codes, problem.uncertainty.flips, most):
            cells_left -= len(estimates) * codes.size
            yield _ListedTrace(wanted, weights[packed, loop, wanted], estimates, loop)


def _first_traces(traces: Sequence[_ListedTrace]) -> list[int]:
    """Choose where to start: a positive trace and a negative one that has all its true cells.

    No formula without negation tells such a pair apart the right way, so the proof is then short,
    however many atoms there are. If there is no such pair, start from the first trace.
    """
    positives, negatives = (
        [index for index, trace in enumerate(traces) if trace.wanted == label][:_MOST_TO_PAIR]
        for label in (True, False)
    )
    observed = {index: traces[index].estimates[0] for index in positives + negatives}
    true_cells = {index: Bits.pack(cells) for index, cells in observed.items()}
    for positive, negative in product(positives, negatives):
        is_covered = not true_cells[positive] & ~true_cells[negative]
        if is_covered and observed[positive].shape == observed[negative].shape:
            return [positive, negative]
    return [0]


def _list_estimates(codes: NDArray[np.uint8], flips: int, most: int) -> list[Flags]:
    """Return every estimate of a trace, or none at all if there are more than `most`."""
    unknown = np.flatnonzero(codes == LOST)
    flippable = np.flatnonzero(codes & MAY_FLIP).tolist()
    # With n flips there are at least 2^n estimates, so more flips than this exceed `most` anyway.
    flip_counts = range(min(flips, len(flippable), _MOST_ESTIMATES.bit_length()) + 1)
    if sum(comb(len(flippable), count) for count in flip_counts) << len(unknown) > most:
        return []
    estimates = []
    for count in flip_counts:
        fillings = product((False, True), repeat=len(unknown))
        for flipped, filling in product(combinations(flippable, count), fillings):
            cells = (codes.ravel() & 1).astype(bool)
            cells[list(flipped)] ^= True
            cells[unknown] = filling
            estimates.append(cells.reshape(codes.shape))
    return estimates


class _TraceSet:
    """Listed traces, with all their estimates packed side by side for evaluation."""

    def __init__(self, problem: Problem, traces: Sequence[_ListedTrace]) -> None:
        estimates = [estimate for trace in traces for estimate in trace.estimates]
        labels = (None,) * len(estimates)
        counts = np.array([len(trace.estimates) for trace in traces])
        loops = np.repeat([trace.loop for trace in traces], counts)
        sample = replace(
            problem.sample,
            ids=numbered_ids(labels),
            labels=labels,
            lengths=np.array([estimate.shape[1] for estimate in estimates]),
            cells=np.concatenate(estimates, axis=1).astype(np.int8),
            loops=loops if problem.is_infinite else None,
        )
        self.bits = Bits(sample)
        self.weights = np.array([trace.weight for trace in traces])
        self._budget = problem.budget
        self._first_steps = sample.starts
        self._first_estimates = counts.cumsum() - counts
        self._wanted = np.repeat([trace.wanted for trace in traces], counts)

    def is_fitted_by(self, truth: int) -> bool:
        """Tell whether a formula with this truth at each step stays within the budget."""
        verdicts = self.bits.unpack(truth)[self._first_steps]
        return bool(self.weights[self._missed(verdicts)].sum() <= self._budget)

    def missed_by(self, formula: Formula) -> Flags:
        """Flag each trace that has no estimate with the wanted verdict."""
        return self._missed(self.bits.verdicts(formula))

    def _missed(self, verdicts: Flags) -> Flags:
        missed: Flags = ~np.logical_or.reduceat(verdicts == self._wanted, self._first_estimates)
        return missed
