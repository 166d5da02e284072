"""The short way for a single row: a few lookups in dictionaries, and one call of the kernel.

It knows the usual values. At any other it declines, having changed nothing, and the row then goes
the way of a batch, which also words the errors.
"""

from collections.abc import Callable, Mapping
from operator import itemgetter
from typing import Any, cast

import numpy as np

from ltlkit.io.formats.tables.moments import NANOSECONDS
from ltlkit.monitoring.cases import Cases
from ltlkit.monitoring.clock import FARTHEST
from ltlkit.monitoring.layout import Layout
from ltlkit.monitoring.machine.machine import Machine
from ltlkit.monitoring.rows import text_of
from ltlkit.monitoring.sources import Number, Source, Truth
from ltlkit.runtime.encodings import tidy
from ltlkit.semantics.lookup import column_named

Row = Mapping[str, Any]

DECLINED, LEFT_OUT = -1, -2
_MOST_REMEMBERED = 4096
_NUMBERS = frozenset({float, int})


class _Meanings(dict[Any, float]):
    """Remembers what a source makes of a cell, or of a tuple of them if it reads several."""

    def __init__(self, source: Source) -> None:
        self._source = source

    def __missing__(self, key: Any) -> float:
        if len(self) >= _MOST_REMEMBERED:
            self.clear()
        cells = key if len(self._source.columns) > 1 else [key]
        value = float(self._source.meaning(tuple(map(text_of, cells))))
        # 1, 1.0 and True are one key, but three texts to a source that reads the spelling.
        are_texts = all(cell is None or isinstance(cell, str) for cell in cells)
        if are_texts or isinstance(self._source, Truth | Number):
            self[key] = value
        return value


class Stepper:
    """Writes a row into the arrays that the kernel reads."""

    def __init__(self, layout: Layout, cases: Cases, machine: Machine, only_case: str) -> None:
        self._layout, self._cases, self._machine = layout, cases, machine
        self._only_case = only_case
        self._arrays = (
            np.zeros(1, np.int64),
            np.zeros(1, np.int64),
            np.zeros((len(layout.sources), 1)),
        )
        self._meanings = {one: _Meanings(one) for one in (*layout.filters, *layout.sources)}
        self._spellings: dict[tuple[str, ...], dict[str, str | None]] = {}

    def prepare(self) -> Callable[[Row, int], int]:
        """Make the function that takes a row and its number, until the machine is used otherwise.

        It gives 0 if nothing is new, a positive number if the machine has news, or else
        DECLINED or LEFT_OUT.
        """
        layout, numbers, only_case = self._layout, self._cases.numbers, self._only_case
        case, time, inputs = (cast("Any", array.reshape(-1).data) for array in self._arrays)
        run, room = self._machine.row_runner(*self._arrays), len(self._machine.steps)
        filters = [(itemgetter(*one.columns), self._meanings[one]) for one in layout.filters]
        words, readings, joint = self._by_kind()
        case_column, clock = layout.case, layout.clock
        time_column = clock.columns[0] if clock else ""
        counted = int if clock and clock.counts else None
        unit, origin = (clock.unit, clock.origin * NANOSECONDS) if clock else (1, 0)

        def take(row: Any, number: int) -> int:
            try:
                for cells_in, meanings in filters:
                    if not meanings[cells_in(row)]:
                        return LEFT_OUT
                for at, column, meanings in words:
                    inputs[at] = meanings[row[column]]
                for at, column, meanings in readings:
                    value = row[column]
                    inputs[at] = value if type(value) in _NUMBERS else meanings[value]
                for at, cells_in, meanings in joint:
                    inputs[at] = meanings[cells_in(row)]
                if clock is not None:
                    value = row[time_column]
                    number = (
                        value * unit - origin if type(value) is counted else clock.of_cell(value)
                    )
                    if not -FARTHEST < number < FARTHEST:
                        return DECLINED
                time[0] = number
                name = only_case if case_column is None else row[case_column]
                own = numbers.get(str(name) if type(name) is int else name)
                if own is None:
                    own = self._cases.number_of(text_of(name))
                    if own >= room:
                        return DECLINED
                case[0] = own
            except KeyError:
                return take(self._completed(row), number)
            except (ValueError, TypeError, OverflowError):
                return DECLINED
            return run()

        return take

    def _by_kind(self) -> tuple[list[Any], list[Any], list[Any]]:
        """Sort the inputs into those of one column, the readings, and those of several columns."""
        words, readings, joint = [], [], []
        for at, source in enumerate(self._layout.sources):
            meanings = self._meanings[source]
            if not source.columns:
                self._arrays[2][at] = source.meaning(())
            elif len(source.columns) > 1:
                joint.append((at, itemgetter(*source.columns), meanings))
            elif isinstance(source, Number):
                readings.append((at, source.columns[0], meanings))
            else:
                words.append((at, source.columns[0], meanings))
        return words, readings, joint

    def _completed(self, row: Row) -> Row:
        """Spell a row's keys as the first rows did. A key that it lacks is an empty cell."""
        if (spellings := self._spellings.get(keys := tuple(row))) is None:
            if len(self._spellings) >= _MOST_REMEMBERED:
                self._spellings.clear()
            own = {tidy(str(key)): key for key in keys}
            found = {name: column_named(name, own) for name in self._layout.columns}
            spellings = self._spellings[keys] = {
                name: one and own[one] for name, one in found.items()
            }
        return {name: None if key is None else row[key] for name, key in spellings.items()}
