"""Files with a whole time series on each line, which become a table with a row for each step."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.source import Source
from ltlkit.io.formats.tables.assembly import assemble
from ltlkit.io.formats.tables.table import Table
from ltlkit.runtime.errors import InputError
from ltlkit.traces.sample import Sample


@dataclass(frozen=True)
class Series:
    """What one line holds."""

    line: int
    dimensions: Sequence[Sequence[str | None]]
    """The values of each signal. One that ends early is unknown from there on."""
    whole: dict[str, str] = field(default_factory=dict)
    """What is said of the whole series, such as its label."""
    times: Sequence[str] | None = None

    def __len__(self) -> int:
        return max(map(len, self.dimensions), default=0)


def sample_of(all_series: list[Series], source: Source, reading: Reading) -> Sample:
    """Make a trace of each series. Its signals are called dim_0, dim_1 and so on, as in sktime."""
    if not all_series:
        raise InputError(f"{source.place}: holds no trace")
    first = all_series[0]
    for series in all_series:
        if not len(series):
            raise InputError(f"{source.place}:{series.line}: the series has no values")
        if len(series.dimensions) != len(first.dimensions):
            counts = f"{len(series.dimensions)}, and line {first.line} has {len(first.dimensions)}"
            raise InputError(f"{source.place}:{series.line}: the number of dimensions is {counts}")
    owners = np.arange(len(all_series)).repeat(list(map(len, all_series)))
    columns = {"case": _texts([f"{source.name}:{series.line}" for series in all_series])[owners]}
    for name in first.whole:
        columns[name] = _texts([series.whole[name] for series in all_series])[owners]
    for number in range(len(first.dimensions)):
        values: list[str | None] = []
        for series in all_series:
            own = series.dimensions[number]
            values += [*own, *[None] * (len(series) - len(own))]
        columns[f"dim_{number}"] = _texts(values)
    reading = replace(reading, case=reading.case or "case")
    if first.times is not None:
        columns["time"] = _texts([time for series in all_series for time in series.times or ()])
        reading = replace(reading, time=reading.time or "time")
    lines = np.array([series.line for series in all_series])[owners]
    return assemble(Table(source.place, columns, lines, decimal_mark="."), source.name, reading)


def _texts(values: Sequence[str | None]) -> pl.Series:
    return pl.Series("", values, pl.String)
