"""The specs of one round, each with its price, its misfits and its votes on the probes."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from ltlkit.logic.formula import Formula, Op
from ltlkit.problem.cost import NATS_PER_OPERATOR
from ltlkit.semantics.algebra import apply
from ltlkit.semantics.bits import Bits, Flags
from ltlkit.traces.sample import Sample

# These were chosen on the `dev` part of benchmarks/questions.py.
_NATS = {Op.ATOM: 1.0, Op.AND: 1.5, Op.NOT: 3.0, Op.WEAK_UNTIL: 2.3, Op.WEAK_NEXT: 2.3, Op.IFF: 4.5}
_NATS_PER_NEGATED_ATOM = 0.7
_NATS_PER_REPEATED_NODE = 1.3
_BYTES_OF_VALUES = 100_000_000


@lru_cache(4096)
def price(formula: Formula) -> float:
    """Give the nats that it takes to write a spec down.

    Unlike `Prices`, this adds up part by part, so a change can be priced before it is built.
    """
    parts = formula.subformulas()
    nats = _NATS_PER_REPEATED_NODE * (formula.tree_size - len(parts))
    for part in parts:
        is_literal = part.op is Op.NOT and part.tree_size == 2
        nats += _NATS_PER_NEGATED_ATOM if is_literal else _NATS.get(part.op, NATS_PER_OPERATOR)
    return nats


class Field:
    """The specs of one round. Of those that agree on every trace, it keeps the cheapest."""

    def __init__(self, labelled: Sample, choices: Sample) -> None:
        traces = labelled.followed_by(choices)
        self._bits = Bits(traces)
        self._labels = np.array(labelled.labels, bool)
        self._most_values = 8 * _BYTES_OF_VALUES // traces.cells.shape[1]
        self._values: dict[Formula, int] = {}
        self._seen: set[Formula] = set()
        self._by_verdicts: dict[bytes, Formula] = {}
        self._facts: dict[Formula, tuple[float, int, Flags]] = {}
        """For each spec kept, its price, its number of misfits and its votes."""

    def __len__(self) -> int:
        return len(self._facts)

    def enter(self, specs: Iterable[Formula]) -> None:
        for spec in specs:
            if spec in self._seen:
                continue
            self._seen.add(spec)
            verdicts = self._bits.at_first_steps(self._value(spec))
            key = np.packbits(verdicts).tobytes()
            twin = self._by_verdicts.get(key)
            if twin and twin.tree_size < spec.tree_size - 1:
                continue
            nats = price(spec)
            if twin:
                if self._facts[twin][0] <= nats:
                    continue
                del self._facts[twin]
            self._by_verdicts[key], count = spec, len(self._labels)
            misfits = int(np.count_nonzero(verdicts[:count] != self._labels))
            self._facts[spec] = nats, misfits, verdicts[count:].copy()

    def _value(self, spec: Formula) -> int:
        """Evaluate a spec. Most of its parts are those of a spec that was evaluated before."""
        values, stack = self._values, [spec]
        if len(values) > self._most_values:
            values.clear()
        while stack:
            part = stack[-1]
            if missing := [arg for arg in part.args if arg not in values]:
                stack += missing
            elif stack.pop().op is Op.ATOM:
                values[part] = self._bits.atom(part.name)
            else:
                operands = [values[arg] for arg in part.args]
                values[part] = apply(part.op, operands, self._bits, part.bound)
        return values[spec]

    def score(self, spec: Formula, per_misfit: float) -> float:
        nats, misfits, _ = self._facts[spec]
        return nats + per_misfit * misfits

    def best(self, per_misfit: float, count: int) -> list[Formula]:
        return sorted(self._facts, key=lambda spec: self.score(spec, per_misfit))[:count]

    def votes(self, spec: Formula) -> Flags:
        return self._facts[spec][2]
