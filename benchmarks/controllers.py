"""Seeded controllers: random inputs, and outputs that each obey one rule and are otherwise random.

No shape here occurs among the public long runs, so these test what a miner was not built on.

A signal is an array of truth values, with a row for each run and a column for each step. An output
starts as a random signal, `free`, which its shape then changes just enough to obey the rule. It may
read inputs and earlier outputs. `check` confirms on every run that the rules hold.
"""

import re
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np

from ltlkit import Sample, check, parse, read_spec

FRESH_RUNS, FRESH_STEPS = 400, 120
HORIZON = 12
"""No bounded rule looks further ahead than this."""
LONGEST_FAULT = 8


def coin(rng, size):
    return rng.random(size) < 0.5


def pulses(rng, size, rate):
    return rng.random(size) < rate


def switch(rng, size, bias, dwell):
    """Draw a slow signal, which gets a new value about every `dwell` steps."""
    drawn_at = np.maximum(latest(pulses(rng, size, 1 / dwell)), 0)
    return np.take_along_axis(pulses(rng, size, bias), drawn_at, axis=1)


@dataclass(frozen=True)
class Source:
    """A random signal that is true at a share `bias` of the steps."""

    bias: float
    dwell: float = 1

    def draw(self, rng, size):
        return switch(rng, size, self.bias, self.dwell)


def random_source(rng, kind):
    if kind == "coin":
        return Source(0.5)
    if kind == "pulse":
        return Source(rng.uniform(0.04, 0.12))
    return Source(rng.uniform(0.25, 0.6), rng.uniform(5, 15))


def latest(signal):
    """Give the latest step so far at which the signal held, or -1."""
    return np.maximum.accumulate(np.where(signal, np.arange(signal.shape[1]), -1), axis=1)


def ago(signal, steps):
    return np.pad(signal, ((0, 0), (steps, 0)))[:, : signal.shape[1]]


def rose(signal):
    return signal & ago(~signal, 1)


def lately(signal, low, high):
    return np.any([ago(signal, steps) for steps in range(low, high + 1)], axis=0)


def throughout(signal, low, high):
    return np.all([ago(signal, steps) for steps in range(low, high + 1)], axis=0)


def since(kept, start):
    return latest(start) >= np.maximum(latest(~kept), 0)


def answered(trigger, low, high, rng):
    """Answer each trigger once, after a delay of its own between `low` and `high`."""
    delays = rng.integers(low, high + 1, trigger.shape)
    return np.any([ago(trigger & (delays == n), n) for n in range(low, high + 1)], axis=0)


@dataclass
class Wires:
    """What a shape reads: three literals, the free output, and a number of steps."""

    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    free: np.ndarray
    n: int
    rng: np.random.Generator


SHAPES = {
    # Edges.
    "G((!a & X a) -> X o)": lambda w: w.free | rose(w.a),
    "G((!a & X a) -> X X o)": lambda w: w.free | ago(rose(w.a), 1),
    "G((!a & X a) -> X G[0,n] o)": lambda w: w.free | lately(rose(w.a), 0, w.n),
    "G((!o & X o) -> a)": lambda w: since(w.free, w.free & ago(w.a, 1)),
    # Delays, and larger triggers.
    "G(a -> F[n,n] o)": lambda w: w.free | ago(w.a, w.n),
    "G((a & b & c) -> X o)": lambda w: w.free | ago(w.a & w.b & w.c, 1),
    "G((a & X b) -> X X o)": lambda w: w.free | ago(w.a, 2) & ago(w.b, 1),
    "G(G[0,n] a -> F[n,n] o)": lambda w: w.free | throughout(w.a, 0, w.n),
    # Disjunctions.
    "G((a | b) -> X o)": lambda w: w.free | ago(w.a | w.b, 1),
    "G(a -> X(o | b))": lambda w: w.free | ago(w.a, 1) & ~w.b,
    # Deadlines.
    "G(a -> F[2,n] o)": lambda w: w.free | answered(w.a, 2, w.n, w.rng),
    "G((a & b) -> F[0,n] o)": lambda w: w.free | answered(w.a & w.b, 0, w.n, w.rng),
    # The least and the greatest width of a pulse.
    "G((!o & X o) -> X G[0,n] o)": lambda w: w.free | lately(rose(w.free), 0, w.n),
    "G(o -> F[1,n] !o)": lambda w: w.free & ~throughout(w.free, 1, w.n),
    # The past.
    "G(o -> O[1,n] a)": lambda w: w.free & lately(w.a, 1, w.n),
    "G(o -> (!b S a))": lambda w: w.free & since(~w.b, w.a),
}
"""Each rule about an output `o`, and how to make the output."""


@dataclass(frozen=True)
class Output:
    name: str
    shape: str
    reads: tuple[str, ...]
    """The atoms in the places of a, b and c."""
    negated: tuple[bool, ...]
    """Whether each of a, b, c and o stands for the negation of its atom."""
    n: int
    free: Source

    @property
    def rule(self):
        atoms = zip("abco", (*self.reads, self.name), self.negated, strict=True)
        fillers = {hole: "!" * negated + atom for hole, atom, negated in atoms} | {"n": str(self.n)}
        return re.sub(r"\b[abcon]\b", lambda hole: fillers[hole[0]], self.shape).replace("!!", "")

    def drive(self, signals, free, rng):
        """Change the free signal so that it obeys the rule."""
        literals = (signals[atom] ^ self.negated[place] for place, atom in enumerate(self.reads))
        return SHAPES[self.shape](Wires(*literals, free, self.n, rng)) ^ self.negated[-1]


@dataclass(frozen=True)
class Controller:
    inputs: dict[str, Source]
    outputs: tuple[Output, ...]

    @property
    def truth(self):
        return read_spec("\n".join(output.rule for output in self.outputs))

    def signals(self, rng, size, faulty=None):
        """Simulate (runs, steps). Later outputs react to the faulty one as it really was."""
        signals = {name: source.draw(rng, size) for name, source in self.inputs.items()}
        for output in self.outputs:
            signal = output.drive(signals, output.free.draw(rng, size), rng)
            signals[output.name] = stuck(signal, rng) if output == faulty else signal
        return signals

    def run(self, rng, steps):
        """Give one clean, unlabelled run."""
        return self._confirmed(self.signals(rng, (1, steps)))

    def fresh(self, rng):
        """Give good runs, and as many with one fault. The rules take turns to be broken."""
        half = FRESH_RUNS // 2
        parts = [self.signals(rng, (half, FRESH_STEPS))]
        self._confirmed(parts[0])
        for place, output in enumerate(self.outputs):
            missing = len(range(place, half, len(self.outputs)))
            while missing:
                signals = self.signals(rng, (FRESH_RUNS, FRESH_STEPS), output)
                kept = np.flatnonzero(broken(output, signals))[:missing]
                parts.append({name: signal[kept] for name, signal in signals.items()})
                missing -= len(kept)
        sample = as_sample({name: np.vstack([part[name] for part in parts]) for name in parts[0]})
        return replace(sample, labels=(True,) * half + (False,) * half)

    def _confirmed(self, signals):
        for output in self.outputs:
            assert not broken(output, signals).any(), f"the simulation breaks {output.rule}"
        return as_sample(signals)


def stuck(signal, rng):
    """Hold the signal at one value for a few steps of each run, well before its end."""
    runs, steps = signal.shape
    start = rng.integers(0, steps - HORIZON - LONGEST_FAULT, (runs, 1))
    end = start + rng.integers(1, LONGEST_FAULT + 1, (runs, 1))
    is_stuck = (start <= np.arange(steps)) & (np.arange(steps) < end)
    return np.where(is_stuck, coin(rng, (runs, 1)), signal)


def broken(output, signals):
    """Tell for each run whether it breaks the output's rule, however it might go on."""
    sample = as_sample({name: signals[name] for name in (*output.reads, output.name)})
    body = parse(output.rule).args[0]
    checked = check(f"G[0,{sample.lengths[0] - 1 - HORIZON}] ({body})", sample).whole
    return np.array([trace.verdict == "violated" for trace in checked.traces])


def as_sample(signals):
    """Make unlabelled traces. The atoms are sorted, so that their order tells nothing."""
    atoms = tuple(sorted(signals))
    runs, steps = signals[atoms[0]].shape
    cells = np.array([signals[name].ravel() for name in atoms], np.int8)
    return Sample(atoms, tuple(map(str, range(runs))), (None,) * runs, np.full(runs, steps), cells)


def random_output(rng, name, shape, signals):
    """Draw an output whose rule matters, and add its signal to the trial runs in `signals`."""
    size = next(iter(signals.values())).shape
    while True:
        reads = tuple(rng.choice(list(signals), 3, replace=False).tolist())
        free = random_source(rng, rng.choice(["pulse", "switch"]))
        negated = tuple(pulses(rng, 4, 0.2).tolist())
        output = Output(name, shape, reads, negated, int(rng.integers(3, 7)), free)
        unruled = free.draw(rng, size)
        signal = output.drive(signals, unruled, rng)
        is_felt = 0.02 < np.mean(signal ^ negated[-1] != unruled) < 0.3
        if is_felt and 0.05 < signal.mean() < 0.95:
            faults = broken(output, signals | {name: stuck(signal, rng)})
            if faults.mean() > 0.02:
                signals[name] = signal
                return output


def random_controller(rng, shapes, input_count):
    """Draw a controller with an output of each shape. Names do not tell outputs from inputs."""
    names = [f"s{number}" for number in rng.permutation(input_count + len(shapes))]
    kinds = zip(names[:input_count], cycle(["pulse", "switch", "coin"]))
    inputs = {name: random_source(rng, kind) for name, kind in kinds}
    trial = Controller(inputs, ()).signals(rng, (FRESH_RUNS, FRESH_STEPS))
    places = zip(names[input_count:], shapes, strict=True)
    return Controller(inputs, tuple(random_output(rng, *place, trial) for place in places))


def dealt_shapes(rng):
    """Yield shapes without end, each as often as any other."""
    while True:
        yield from rng.permutation(list(SHAPES)).tolist()


def flipped(sample, rates, rng):
    """Flip each atom's cells at its rate. Atoms that `rates` does not name stay clean."""
    flips = [pulses(rng, sample.cells.shape[1], rates.get(name, 0)) for name in sample.atoms]
    return replace(sample, cells=sample.cells ^ np.array(flips))
