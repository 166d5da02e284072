"""The columns that are not atoms. A sample keeps them, so that definitions can read them."""

from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ltlkit.io.formats.tables.file_order import TimesInFileOrder
from ltlkit.io.formats.tables.moments import Integers, as_ticks
from ltlkit.io.formats.tables.numbers import holds_numbers, numbers_of
from ltlkit.io.formats.tables.table import Indices, Table, computed
from ltlkit.io.formats.tables.times import TimeColumn, seconds_of, signs_against
from ltlkit.io.formats.tables.truth import OTHER, cells_of, truth_values
from ltlkit.runtime.encodings import tidy
from ltlkit.runtime.errors import InputError, listing
from ltlkit.traces.sample import UNKNOWN, Cells, Sample

Times = TimeColumn | TimesInFileOrder | None

_MOST_TYPOS, _SHARE_OF_TYPOS = 2, 0.01
"""With more cells than either that are not 0 or 1, a column is a signal that often reads 0."""


@dataclass
class _Parsed:
    """What has been parsed so far, for all rows. Every selection of steps shares it."""

    numbers: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    categories: dict[str, tuple[Integers, list[str]]] = field(default_factory=dict)
    seconds: dict[str, tuple[NDArray[np.float64], str] | None] = field(default_factory=dict)
    times: tuple[Integers, Integers] | None = None
    """Whole seconds, and nanoseconds."""


@dataclass(frozen=True)
class TableMeasures:
    """Raw columns, read only when asked for. Each method gives one value for each step."""

    parts: tuple[Table, ...]
    """One for each file, all with the same columns."""
    names: tuple[str, ...]
    times: tuple[str, ...] = ()
    """The names of the columns that put the rows in order."""
    rows: Indices | None = None
    """The row of each step, counted through all parts; None if they are the same."""
    time_columns: tuple[Times, ...] = ()
    """For each part, the column that gives its rows their times, if exactly one does."""
    _parsed: _Parsed = field(default_factory=_Parsed, compare=False, repr=False)

    @classmethod
    def of(cls, table: Table, time_names: list[str], times: Times) -> "TableMeasures":
        """Keep the columns of one file, and its times."""
        return cls((table,), tuple(table.columns), tuple(time_names), time_columns=(times,))

    @classmethod
    def of_all(cls, samples: list[Sample], names: list[str]) -> "TableMeasures":
        """Join the named columns of samples that each come from one file.

        A column that is all 0 and 1 in one file is an atom there, and is turned back into numbers.
        """
        parts, time_columns = [], []
        for sample in samples:
            own, time_column = Table(sample.source, {}), None
            if isinstance(sample.measures, TableMeasures):
                own, time_column = sample.measures.parts[0], sample.measures.time_columns[0]
            time_columns.append(time_column)
            were_atoms = (name for name in names if name not in sample.measured)
            columns = {
                name: pl.Series(sample.row(name)).replace(UNKNOWN, None) for name in were_atoms
            }
            parts.append(replace(own, columns=own.columns | columns).only(names))
        times = next((sample.measures.times for sample in samples if sample.measures), ())
        return cls(tuple(parts), tuple(names), times, time_columns=tuple(time_columns))

    def take(self, steps: Indices) -> "TableMeasures":
        """Keep these steps, in this order."""
        return replace(self, rows=steps if self.rows is None else self.rows[steps])

    def only(self, names: tuple[str, ...]) -> "TableMeasures":
        """Keep these columns."""
        return replace(self, names=names)

    def instants(self) -> tuple[NDArray[np.int64], int]:
        """Return each step's time in ticks, and the ticks per second.

        Only differences within a trace have a meaning. Raise InputError if they are uncertain.
        """
        if self._parsed.times is None:
            self._parsed.times = self._parse_times()
        seconds, nanoseconds = self._parsed.times
        if self.rows is not None:
            seconds, nanoseconds = seconds[self.rows], nanoseconds[self.rows]
        try:
            return as_ticks(seconds, nanoseconds)
        except InputError as error:
            raise InputError(f"{self.parts[0].place}: column {self.times[-1]}: {error}") from None

    def _parse_times(self) -> tuple[Integers, Integers]:
        times = []
        for part, column in zip(self.parts, self.time_columns, strict=True):
            if column is None:
                choice = f" (one of {listing(self.times)})" if len(self.times) > 1 else ""
                raise InputError(f"{part.place}: the steps have no times; give --time{choice}")
            times.append(column.split())
        seconds, nanoseconds = times[0] if len(times) == 1 else np.concatenate(times, axis=1)
        return seconds, nanoseconds

    def signs_against(self, name: str, time: str) -> NDArray[np.float64]:
        """Compare a column with a time: -1 where earlier, 0 if equal, 1 if later, NaN if lost."""
        found = []
        for part, column in zip(self.parts, self.time_columns, strict=True):
            format = column.format_of(name) if isinstance(column, TimeColumn) else None
            found.append(signs_against(part, name, time, format))
        signs = np.concatenate(found)
        return signs if self.rows is None else signs[self.rows]

    def numbers(self, name: str) -> NDArray[np.float64]:
        """Read a column as numbers, with NaN for a lost value. Do not write to the result."""
        parsed = self._parsed.numbers
        if name not in parsed:
            found = [numbers_of(part, name) for part in self._parts_with(name)]
            parsed[name] = found[0] if len(found) == 1 else np.concatenate(found)
        numbers = parsed[name]
        return numbers if self.rows is None else numbers[self.rows]

    def is_numeric(self, name: str) -> bool:
        """Tell whether a column is meant as numbers. `numbers` may still refuse a stray cell."""
        return any(holds_numbers(part, name) for part in self._parts_with(name))

    def holds_truth_values(self, name: str) -> bool:
        """Tell whether each cell of a column is a truth value, or lost."""
        return all(truth_values(part, name) is not None for part in self._parts_with(name))

    def _parts_with(self, name: str) -> list[Table]:
        """Give each file's table with a column. That of the times has a table of its own."""
        pairs = zip(self.parts, self.time_columns, strict=True)
        return [
            times.table if times and name not in part.columns else part for part, times in pairs
        ]

    def texts(self, name: str) -> pl.Series:
        """Read a column as text, with null for a lost value."""
        texts = pl.concat([part.texts(name) for part in self.parts]).fill_null("")
        tidied = {text: None if tidy(text) in ("", "?") else tidy(text) for text in texts.unique()}
        texts = texts.replace_strict(tidied, return_dtype=pl.String)
        return texts if self.rows is None else texts[self.rows]

    def categories(self, name: str) -> tuple[Integers, list[str]]:
        """Give the place of each step's text among a column's texts, or -1 if lost, and those."""
        if name not in self._parsed.categories:
            written = pl.concat([part.texts(name) for part in self.parts]).fill_null("")
            distinct = written.unique(maintain_order=True)
            texts = [tidy(text) for text in distinct.to_list()]
            known = [text for text in dict.fromkeys(texts) if text not in ("", "?")]
            place_of = {text: place for place, text in enumerate(known)}
            places = np.array([place_of.get(text, -1) for text in texts], np.int64)
            codes = computed(written, pl.first().cast(pl.Enum(distinct)).to_physical())
            self._parsed.categories[name] = places[codes.to_numpy()], known
        places, known = self._parsed.categories[name]
        return places if self.rows is None else places[self.rows], known

    def seconds(self, name: str) -> tuple[NDArray[np.float64], str] | None:
        """Read a column of times as seconds, with their kind. Return None if it holds no times."""
        if name not in self._parsed.seconds:
            self._parsed.seconds[name] = self._parse_seconds(name)
        if (found := self._parsed.seconds[name]) is None or self.rows is None:
            return found
        return found[0][self.rows], found[1]

    def _parse_seconds(self, name: str) -> tuple[NDArray[np.float64], str] | None:
        parts = self._parts_with(name)
        found = [
            seconds_of(part, name, column if isinstance(column, TimeColumn) else None)
            for part, column in zip(parts, self.time_columns, strict=True)
        ]
        kinds = sorted({times[1] for times in found if times})
        if len(kinds) > 1:
            raise InputError(f"the column {name} holds a {kinds[0]} in one file, and a {kinds[1]}")
        if not kinds:
            return None
        # A file in which the column is empty shows no kind of time.
        pairs = zip(found, parts, strict=True)
        seconds = [times[0] if times else numbers_of(part, name) for times, part in pairs]
        return np.concatenate(seconds), kinds[0]

    def cells(self, name: str) -> Cells:
        """Read a column as truth values, or raise InputError."""
        found = [cells_of(part, name) for part in self.parts]
        for part, cells in zip(self.parts, found, strict=True):
            if cells.max() == OTHER:
                example = f"--define 'high = {name} > 0'"
                cause = f"is not 0, 1 or ?; make an atom from the column, as in {example}"
                raise part.fault(name, int(cells.argmax()), cause)
        cells = np.concatenate(found)
        return cells if self.rows is None else cells[self.rows]

    def is_nearly_an_atom(self, name: str) -> bool:
        """Tell whether a column holds truth values, but for a few that may be typing errors."""
        others = sum((cells_of(part, name) == OTHER).sum() for part in self.parts)
        known = sum((cells_of(part, name) != UNKNOWN).sum() for part in self.parts)
        return bool(2 * others <= known and others <= max(_MOST_TYPOS, _SHARE_OF_TYPOS * known))
