"""Adding noise to clean traces, as unreliable sensors and labels would."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from ltlkit.traces.sample import UNKNOWN, Sample
from ltlkit.traces.uncertainty import Uncertainty


def flipped(sample: Sample, uncertainty: Uncertainty, rng: np.random.Generator) -> Sample:
    """Flip 0 to `flips` uncertain cells of each trace; each number is equally likely."""
    if not uncertainty.flips:
        return sample
    cells, flippable = sample.cells.copy(), uncertainty.flippable(sample)
    for columns in map(sample.columns, range(len(sample))):
        places = np.argwhere(flippable[:, columns])
        count = rng.integers(min(uncertainty.flips, len(places)), endpoint=True)
        rows, steps = places[rng.choice(len(places), count, replace=False)].T
        cells[rows, columns.start + steps] ^= 1
    return replace(sample, cells=cells)


def misrecorded(sample: Sample, uncertainty: Uncertainty, rng: np.random.Generator) -> Sample:
    """Make 0 to `flips` faults in each trace of an event log, keeping one event a step.

    A fault strikes an uncertain event, and loses it, misnames it or adds another before it.
    """
    if not uncertainty.flips:
        return sample
    flippable, width = uncertainty.flippable(sample), len(sample.atoms)
    traces = []
    for columns in map(sample.columns, range(len(sample))):
        events, uncertain = sample.cells[:, columns].argmax(axis=0).tolist(), flippable[:, columns]
        places = np.flatnonzero(uncertain[events, range(len(events))])
        count = rng.integers(min(uncertainty.flips, len(places)), endpoint=True)
        # From the end, so that a fault does not move the steps that are still to be struck.
        for step in sorted(rng.choice(places, count, replace=False), reverse=True):
            fault = rng.choice(["lose", "misname", "add"])
            if fault == "lose" and len(events) > 1:
                del events[step]
            elif fault == "misname" and width > 1:
                events[step] = (events[step] + rng.integers(1, width)) % width
            else:
                events.insert(step, rng.choice(np.flatnonzero(uncertain[:, step])))
        traces.append(events)
    cells = (np.arange(width)[:, None] == np.concatenate(traces)).astype(np.int8)
    return replace(sample, cells=cells, lengths=np.array(list(map(len, traces)), np.int64))


def mislabelled(sample: Sample, share: Fraction, rng: np.random.Generator) -> Sample:
    """Give exactly this share of the traces, rounded, the other label."""
    labels = np.array(sample.labels, bool)
    labels[rng.choice(len(sample), round(share * len(sample)), replace=False)] ^= True
    return replace(sample, labels=tuple(labels.tolist()))


def dropped(sample: Sample, share: Fraction, rng: np.random.Generator) -> Sample:
    """Make each cell unknown with the probability `share`."""
    if not share:
        return sample
    lost = rng.random(sample.cells.shape) < float(share)
    return replace(sample, cells=np.where(lost, np.int8(UNKNOWN), sample.cells))


def with_faulty_events(log: Sample, share: float, rng: np.random.Generator) -> Sample:
    """Strike a share of the steps. Each is lost, gets another event before it, or is moved."""
    steps = np.arange(log.cells.shape[1])
    is_known = log.cells.min(axis=0, initial=0) != UNKNOWN
    is_struck, fault = (rng.random(len(steps)) < share) & is_known, rng.integers(3, size=len(steps))
    is_lost, is_added, is_moved = (is_struck & (fault == kind) for kind in range(3))

    anywhere = (log.starts - 0.5).repeat(log.lengths) + rng.uniform(
        0, log.lengths.repeat(log.lengths)
    )
    order = np.argsort(np.where(is_moved, anywhere, steps), kind="stable")

    copies = 1 + is_added - is_lost.astype(np.int64)
    copies[log.starts[np.add.reduceat(copies, log.starts) == 0]] = 1  # No trace may become empty.
    places = steps.repeat(copies)
    sources = order[places]
    # A rare event is as likely to be added as a frequent one.
    one_of_each_event = np.unique((log.cells == 1).argmax(axis=1))
    sources[copies.cumsum()[is_added] - 2] = rng.choice(one_of_each_event, is_added.sum())
    lengths = np.add.reduceat(copies, log.starts)
    return replace(
        log,
        lengths=lengths,
        cells=log.cells.take(sources, axis=1),
        # The times stay where they are, so that they still rise.
        measures=log.measures and log.measures.take(places),
        loops=None if log.loops is None else np.minimum(log.loops, lengths - 1),
    )
