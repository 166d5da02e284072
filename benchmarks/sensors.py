"""The rules about one sensor, on simulated sensors: false alarms later on, and faults caught.

Each sensor is read once a minute. The rules are learned from its first week, into which three
spikes are put under `--faulty`, and checked on the next two weeks.
"""

import argparse
import time

import numpy as np

from benchmarks import harness
from ltlkit import Sample
from ltlkit.logic.formula import conjunction
from ltlkit.rules.numbers.health import sensor_rules
from ltlkit.semantics.kleene import values
from ltlkit.traces.readings import Readings

HOUR, DAY, WEEK = 60, 1440, 7 * 1440
STEPS = 3 * WEEK


def smooth(rng, steps):
    """Make noise of unit variance that forgets its past in about so many steps."""
    kernel = np.exp(-np.arange(5 * steps) / steps)
    size = STEPS + len(kernel)
    spectrum = np.fft.rfft(rng.normal(size=size)) * np.fft.rfft(kernel, size)
    return np.fft.irfft(spectrum, size)[-STEPS:] / np.sqrt((kernel**2).sum())


def daily(rng):
    return np.sin(2 * np.pi * (np.arange(STEPS) / DAY + rng.random()))


SENSORS = {
    "daily cycle": lambda rng: 20 + 3 * daily(rng) + rng.normal(0, 0.1, STEPS),
    "cycle and weather": lambda rng: 12 + 3 * daily(rng) + 3 * smooth(rng, 3 * DAY),
    "random walk": lambda rng: 100 + rng.normal(size=STEPS).cumsum(),
    "trend": lambda rng: np.arange(STEPS) / DAY + daily(rng) + rng.normal(0, 0.05, STEPS),
    "quantised": lambda rng: (20 + daily(rng) + smooth(rng, 5 * DAY)).round(1),
    "heavy tails": lambda rng: 5 * smooth(rng, 300) + 0.1 * rng.standard_t(2, STEPS),
    "bursts": lambda rng: smooth(rng, 100) * np.exp(smooth(rng, 300)),
    "dark at night": lambda rng: (daily(rng).clip(0) * (500 + 80 * smooth(rng, 200))).round(),
    "switched load": lambda rng: 40 * (smooth(rng, 600) > 1) + rng.normal(5, 0.3, STEPS),
    "white noise": lambda rng: rng.normal(size=STEPS),
}


def run_of(columns):
    steps = len(next(iter(columns.values())))
    cells, lengths = np.zeros((0, steps), np.int8), np.array([steps])
    return Sample((), ("run",), (None,), lengths, cells, measures=Readings(columns))


def alarms(rules, readings):
    """Flag the steps at which some rule has an exception."""
    body = conjunction(rule.formula.args[0] for rule in rules)
    return values(body, run_of({"x": readings}), [body])[0] == 0


def trial(sensor, rng, faulty):
    """Give the rules, the share of alarmed hours, and whether a spike and a stuck sensor show."""
    past, future = np.split(sensor(rng), [WEEK])
    width, at = np.ptp(past), rng.integers(len(future) - DAY)
    if faulty:
        past[rng.integers(WEEK, size=3)] += 5 * width
    rules = sensor_rules(run_of({"x": past}), ["x"])
    usual = alarms(rules, future)
    spiked, stuck = future.copy(), future.copy()
    spiked[at] += width
    stuck[at : at + 6 * HOUR] = stuck[at]
    caught = [(alarms(rules, readings) & ~usual).any() for readings in (spiked, stuck)]
    return len(rules), usual.reshape(-1, HOUR).any(axis=1).mean(), *caught


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--faulty", action="store_true")
    arguments = parser.parse_args()
    rows = []
    for name, sensor in SENSORS.items():
        rngs = map(np.random.default_rng, range(arguments.seeds))
        rules, hours, spike, stuck = np.array([trial(sensor, r, arguments.faulty) for r in rngs]).T
        shares = hours.mean(), hours.max(), spike.mean(), stuck.mean()
        rows.append([name, f"{rules.mean():.1f}", *(f"{share:.1%}" for share in shares)])
    harness.print_table(["sensor", "rules", "alarmed hours", "at worst", "spike", "stuck"], rows)

    rng = np.random.default_rng(0)
    walks = {f"x{n}": rng.normal(size=1_000_000).cumsum().round(n % 5) for n in range(50)}
    started = time.process_time()
    sensor_rules(run_of(walks), list(walks))
    print(f"A million steps of 50 signals: {time.process_time() - started:.1f} s")


if __name__ == "__main__":
    main()
