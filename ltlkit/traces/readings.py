"""Numeric columns and times as plain arrays, for a learner that works on raw numbers.

A table's own columns need Polars, which is slow to load and unsafe to use in a forked process.
So a column of text is kept as numbers too: each is the position of a text in `words`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NoReturn, Self

import numpy as np
from numpy.typing import NDArray

from ltlkit.runtime.errors import InputError
from ltlkit.traces.cells import cell
from ltlkit.traces.measures import Measures


def numbers_or_places(measures: Measures, name: str) -> tuple[NDArray[np.float64], tuple[str, ...]]:
    """Read a column as numbers, or as places among its distinct texts, which come second."""
    if measures.is_numeric(name):
        return measures.numbers(name), ()
    places, texts = measures.categories(name)
    return np.where(places < 0, np.nan, places), tuple(texts)


@dataclass(frozen=True)
class Readings:
    """An implementation of `Measures`, the protocol for a sample's raw columns, in plain arrays.

    Each array has a value for each step. `Measures` documents the methods.
    """

    columns: Mapping[str, NDArray[np.float64]]
    clock: tuple[NDArray[np.int64], int] | str = "the steps have no times; give --time"
    """Each step's time in ticks and the ticks per second, or an error message if there is none."""
    times: tuple[str, ...] = ()
    """The names of the columns that hold times. There are none, as `clock` has the times."""
    words: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The distinct values of each column of text."""

    @classmethod
    def of(cls, measures: Measures, names: Iterable[str]) -> Self:
        """Read the named columns, and the times if there are any."""
        columns = {name: measures.numbers(name) for name in names}
        try:
            return cls(columns, measures.instants())
        except InputError as error:
            return cls(columns, str(error))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.columns)

    def take(self, steps: NDArray[np.int64]) -> Self:
        columns = {name: numbers[steps] for name, numbers in self.columns.items()}
        if isinstance(self.clock, str):
            return replace(self, columns=columns)
        ticks, per_second = self.clock
        return replace(self, columns=columns, clock=(ticks[steps], per_second))

    def only(self, names: tuple[str, ...]) -> Self:
        return replace(self, columns={name: self.columns[name] for name in names})

    def instants(self) -> tuple[NDArray[np.int64], int]:
        if isinstance(self.clock, str):
            raise InputError(self.clock)
        return self.clock

    def numbers(self, name: str) -> NDArray[np.float64]:
        return self.columns[name]

    def is_numeric(self, name: str) -> bool:
        return name not in self.words

    def holds_truth_values(self, name: str) -> bool:
        return name in self.words and all(cell(word) is not None for word in self.words[name])

    def is_nearly_an_atom(self, name: str) -> bool:
        return False

    def texts(self, name: str) -> NoReturn:
        raise InputError(f"the column {name} holds numbers, and not text")

    def categories(self, name: str) -> tuple[NDArray[np.int64], list[str]]:
        if name not in self.words:
            raise InputError(f"the column {name} holds numbers, and not text")
        return np.nan_to_num(self.columns[name], nan=-1).astype(np.int64), list(self.words[name])

    def seconds(self, name: str) -> None:
        return None

    def signs_against(self, name: str, time: str) -> NoReturn:
        raise InputError(f"the column {name} holds numbers, and not times")

    def cells(self, name: str) -> NoReturn:
        raise InputError(f"the column {name} holds numbers; compare it, as in `{name} > 0`")
