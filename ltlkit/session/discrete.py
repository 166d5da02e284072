"""Picks the columns of a long run whose values are names or data, and not measurements.

A threshold on a state or on a byte says nothing. Rules compare such a column for equality instead.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ltlkit.problem.cost import Floats
from ltlkit.problem.problem import Problem
from ltlkit.runtime.errors import InputError
from ltlkit.traces.long_runs import MOST_NAMED_VALUES
from ltlkit.traces.readings import Readings, numbers_or_places
from ltlkit.traces.sample import Sample

_LEAST_JUMP = 0.2
"""Random data changes by a third of its range on average, and a measurement by far less."""
_LEAST_COUNTING, _MOST_COUNTING_BACK = 0.5, 0.1
"""The shares of a counter's changes that are by one, each way. A measurement goes both ways."""
_LEAST_HOLDING = 0.25
"""Data keeps its value at this share of the steps, unless a reset shows that all is digital."""


def with_discrete_columns(problem: Problem, sample: Sample) -> Problem:
    """Add the discrete columns of `sample` to a problem, and take them out of its signals."""
    if sample.measures is None or sample.events:
        return problem
    columns: dict[str, Floats] = {}
    words: dict[str, tuple[str, ...]] = {}
    taken = {*sample.measures.times, *sample.atoms, *sample.roles, *sample.tolerance}
    # With a definition, the user has said what matters about the columns that it reads.
    taken.update(name for definition in sample.definitions for name in definition.inputs)
    for name in (name for name in sample.measured if name not in taken):
        # A column that cannot be read was not asked for, so it is no reason to stop.
        with suppress(InputError):
            values, texts = numbers_or_places(sample.measures, name)
            if name in sample.widths or _is_discrete(values, texts, sample):
                columns[name] = values
                words |= {name: texts} if texts else {}
    if not columns:
        return problem
    signals = tuple(name for name in problem.signals if name not in columns)
    readings = Readings.of(sample.measures, signals)
    readings = replace(readings, columns={**readings.columns, **columns}, words=words)
    seen = replace(problem.sample, measures=readings, withheld="")
    return replace(problem, sample=seen, signals=signals, discrete=tuple(columns))


def _is_discrete(values: Floats, texts: tuple[str, ...], sample: Sample) -> bool:
    """Tell whether a table's column is an enumeration, a counter that starts again, or data."""
    values = values[np.isfinite(values)]
    levels = np.unique(values)
    if len(levels) < 2 or (levels != levels.round()).any():
        return False
    changes = np.diff(values)
    changes = changes[changes != 0]
    if texts or len(levels) <= MOST_NAMED_VALUES:
        return len(levels) <= MOST_NAMED_VALUES and len(changes) >= len(levels)
    if levels[0] < 0:
        return False
    rarer, commoner = sorted((changes == one).mean() for one in (1, -1))
    counts = commoner > _LEAST_COUNTING and rarer < _MOST_COUNTING_BACK
    jumps = abs(changes).mean() > _LEAST_JUMP * (levels[-1] - levels[0])
    holds = len(changes) < (1 - _LEAST_HOLDING) * len(values)
    starts_again = changes.min() < 0 < changes.max()
    return bool((counts and starts_again) or (jumps and (holds or sample.reset is not None)))
