"""Dates and durations as people write them, and the periods that a chart counts in."""

from datetime import datetime, timedelta
from math import ceil

import numpy as np
from numpy.typing import NDArray

from ltlkit.runtime.errors import InputError, counted
from ltlkit.traces.sample import Sample

_UNITS = {"day": 86_400, "hour": 3600, "minute": 60, "second": 1}
_CALENDAR = {
    "s": ("second", "%d %b %Y %H:%M:%S"),
    "m": ("minute", "%d %b %Y %H:%M"),
    "h": ("hour", "%d %b %Y %H:%M"),
    "D": ("day", "%d %b %Y"),
    "M": ("month", "%b %Y"),
    "Y": ("year", "%Y"),
}
"""For each of NumPy's units of time: its name, and how one is written."""
_MOST_PERIODS = 170
"""Enough for the hours of a week."""
_EQUAL_PERIODS = 60
_EPOCH = datetime(1970, 1, 1)
_YEARS_1_TO_9999 = (-62_135_596_800, 253_402_300_799)


def duration(amount: float, *, timed: bool = True) -> str:
    """Word seconds in their two largest units, as in "4 days 2 hours", or else count steps."""
    if not timed:
        return counted(round(amount), "step")
    if amount < 60 and amount % 1:
        return f"{amount:.3g} seconds"
    rest = round(amount)
    counts: list[tuple[int, str]] = []
    for unit, size in _UNITS.items():
        count, rest = divmod(rest, size)
        if count or counts:
            counts.append((count, unit))
    return " ".join(counted(*pair) for pair in counts[:2] if pair[0]) or "0 seconds"


class Times:
    """When each step of a sample was: by its date, its other time, or else its number."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self._seconds: NDArray[np.float64] | None = None
        self._are_dates = False
        self.zone = ""
        """The time zone that dates are written in, if the data name any."""
        if sample.measures and sample.measures.times and not sample.is_waveform:
            self._read()

    def _read(self) -> None:
        # Imported late, as they load Polars.
        from ltlkit.io.formats.tables.measures import TableMeasures
        from ltlkit.monitoring.samples import clock_of

        measures = self._sample.measures
        if not (isinstance(measures, TableMeasures) and measures.time_columns):
            return
        try:
            ticks, per_second = measures.instants()
            clock = clock_of(measures.time_columns[0], needed=False)
        except InputError:
            # A check needs no times, so a page does without those that cannot be read.
            return
        if clock:
            self._clock, self._seconds = clock, ticks / per_second
            earliest, latest = _YEARS_1_TO_9999
            fits = earliest <= self._seconds.min() and self._seconds.max() <= latest
            self._are_dates = clock.kind == "date" and bool(fits)
            self.zone = "UTC" if self._are_dates and clock.decision.zone else ""

    @property
    def are_known(self) -> bool:
        return self._seconds is not None

    def at(self, column: int) -> str:
        """Word the time of a step, or give nothing if it has none."""
        if self._sample.is_waveform:
            from ltlkit.io.formats.waveforms.times import simulation_time

            return simulation_time(self._sample, column) or ""
        return "" if self._seconds is None else self._written(float(self._seconds[column]))

    def span(self) -> tuple[str, str]:
        """Word the first time and the last."""
        if self._seconds is not None:
            return self.at(int(self._seconds.argmin())), self.at(int(self._seconds.argmax()))
        longest = self._sample.columns(int(self._sample.lengths.argmax()))
        return self.at(longest.start), self.at(longest.stop - 1)

    def periods(self) -> tuple[NDArray[np.int64], list[str], str]:
        """Cut the time into periods. Give that of each step, their names, and their length."""
        if self._seconds is None:
            longest = self._sample.columns(int(self._sample.lengths.argmax()))
            size = ceil((longest.stop - longest.start) / _EQUAL_PERIODS)
            firsts = range(longest.start, longest.stop, size)
            names = [self.at(at) or f"step {at - longest.start:,}" for at in firsts]
            return self._sample.step_numbers() // size, names, counted(size, "step")
        ends = np.array([self._seconds.min(), self._seconds.max()])
        for code, (unit, format) in _CALENDAR.items() if self._are_dates else ():
            first, last = _floored(ends, code)
            if (last - first).astype(int) < _MOST_PERIODS:
                names = [f"{at.item():{format}}".lstrip("0") for at in np.arange(first, last + 1)]
                return (_floored(self._seconds, code) - first).astype(np.int64), names, unit
        edges = np.unique(np.linspace(ends[0], ends[1], _EQUAL_PERIODS, endpoint=False))
        names = [self._written(round(edge, 3)) for edge in edges.tolist()]
        return edges.searchsorted(self._seconds, "right") - 1, names, "equal period"

    def _written(self, seconds: float) -> str:
        if self._are_dates:
            text = f"{_EPOCH + timedelta(seconds=seconds):%d %b %Y %H:%M:%S.%f}"
            return text.rstrip("0").removesuffix(".").removesuffix(":00").lstrip("0")
        nanoseconds = round((seconds - self._clock.origin) * 1e6) * 1000
        written = self._clock.as_list(np.array([nanoseconds], np.int64))[0]
        return written if isinstance(written, str) else f"time {written}"


def _floored(seconds: NDArray[np.float64], unit: str) -> NDArray[np.datetime64]:
    return np.floor(seconds).astype("datetime64[s]").astype(f"datetime64[{unit}]")
