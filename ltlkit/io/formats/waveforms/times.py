"""The simulation times of steps, for reports. They are exact, even below a nanosecond."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ltlkit.io.formats.tables.measures import TableMeasures
from ltlkit.traces.sample import Sample


def simulation_times(sample: Sample, columns: NDArray[np.int64]) -> pl.Series | None:
    """Give the times of some steps, each in its own file's unit. None if it is no waveform."""
    measures = sample.measures
    if not (
        sample.is_waveform and isinstance(measures, TableMeasures) and all(measures.time_columns)
    ):
        return None
    times = measures.numbers(measures.times[0])[columns]
    return pl.Series(times if (times % 1).any() else times.astype(np.int64))


def simulation_time(sample: Sample, column: int) -> str | None:
    """Word the time of one step, as in "575 ns". None if it is no waveform."""
    if (times := simulation_times(sample, np.array([column]))) is None:
        return None
    measures = sample.measures
    assert isinstance(measures, TableMeasures)
    row = column if measures.rows is None else measures.rows[column]
    files = [one for one in measures.time_columns if one]
    file = files[np.cumsum([len(one.table) for one in files]).searchsorted(row, "right")]
    return f"{times[0]} {file.reading.time_format}"
