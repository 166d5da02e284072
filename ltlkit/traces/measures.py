"""What a sample can be asked about the columns of its table that are not atoms."""

from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray


class Measures(Protocol):
    """The columns of a table that are not atoms. Definitions make atoms from them.

    Each method that takes a column's name gives one value for each step of the sample.
    """

    @property
    def names(self) -> tuple[str, ...]: ...

    @property
    def times(self) -> tuple[str, ...]:
        """Name the columns that put the rows in order."""

    def take(self, steps: NDArray[np.int64]) -> Self:
        """Keep these steps, in this order."""

    def only(self, names: tuple[str, ...]) -> Self:
        """Keep these columns."""

    def instants(self) -> tuple[NDArray[np.int64], int]:
        """Return each step's time in ticks and the ticks per second, or raise InputError."""

    def numbers(self, name: str) -> NDArray[np.float64]:
        """Read a column as numbers, with NaN for a lost value."""

    def is_numeric(self, name: str) -> bool:
        """Tell whether a column is meant as numbers."""

    def holds_truth_values(self, name: str) -> bool:
        """Tell whether each cell of a column is a truth value, or lost."""

    def texts(self, name: str) -> Any:
        """Read a column as a Polars series of text, with null for a lost value."""

    def categories(self, name: str) -> tuple[NDArray[np.int64], list[str]]:
        """Give the place of each step's text among a column's texts, or -1 if lost, and those."""

    def seconds(self, name: str) -> tuple[NDArray[np.float64], str] | None:
        """Read a column of times as seconds, with their kind. Return None if it holds no times."""

    def signs_against(self, name: str, time: str) -> NDArray[np.float64]:
        """Compare a column with a time: -1 where earlier, 0 if equal, 1 if later, NaN if lost."""

    def cells(self, name: str) -> NDArray[np.int8]:
        """Read a column as truth values, or raise InputError."""

    def is_nearly_an_atom(self, name: str) -> bool:
        """Tell whether a column holds truth values, but for a few that may be typing errors."""
