"""Tells a few long runs from a log of many cases.

A log has many short cases, so whole traces are its evidence. A recording is one trace or a few, and
the evidence is in its steps.
"""

from ltlkit.traces.sample import Sample

LEAST_STEPS = 100
MOST_NAMED_VALUES = 16
"""A column of words or whole numbers is an enumeration if it has at most so many."""
_STEPS_PER_RUN = 10
"""A run is long if it has this many steps for each run that there is."""
_MOST_RUNS, _MOST_STREAMS_OF_EVENTS = 50, 5


def are_long_runs(sample: Sample) -> bool:
    """Tell whether a sample is a few long, finite runs, none of them negative."""
    if sample.loops is not None or False in sample.labels:
        return False
    are_few = len(sample) <= (_MOST_STREAMS_OF_EVENTS if sample.events else _MOST_RUNS)
    return are_few and bool(sample.lengths.mean() >= max(LEAST_STEPS, _STEPS_PER_RUN * len(sample)))
