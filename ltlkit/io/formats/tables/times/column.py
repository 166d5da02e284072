"""The time column of one file: the order of its rows, and the time between them."""

import shlex
from dataclasses import dataclass, replace

import numpy as np

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.tables.moments import SECONDS_A_DAY, Doubt, Integers, Moments
from ltlkit.io.formats.tables.table import Indices, Lengths, Table
from ltlkit.io.formats.tables.times.day_column import decide_with_day
from ltlkit.io.formats.tables.times.decision import FAR_FETCHED, Decision
from ltlkit.io.formats.tables.times.formats import kind_of
from ltlkit.io.formats.tables.times.notations import Count, Found
from ltlkit.runtime.errors import InputError

_YEAR = 366 * SECONDS_A_DAY


@dataclass(frozen=True)
class TimeColumn:
    """A column of times, with how it is read."""

    table: Table
    """Holds only this column, and any that gives its days."""
    reading: Reading
    lengths: Lengths
    decision: Decision
    _found: Found | None = None
    """The times, if they are at hand for this order of the rows."""

    @classmethod
    def of(cls, table: Table, name: str, lengths: Lengths, reading: Reading) -> "TimeColumn":
        """Read a column as times, or raise InputError."""
        decision, found = decide_with_day(table, name, lengths, reading)
        own = table.only(filter(None, [name, decision.day_column]))
        return cls(own, reading, lengths, decision, found)

    @property
    def found(self) -> Found:
        """The times of the rows, in each notation that the column may have."""
        return self._found or self.decision.read(self.table)

    def format_of(self, name: str) -> str | None:
        """Give `--time-format` if it describes the column `name` by itself."""
        format = self.reading.time_format
        is_for_two = format and self.decision.day_column and kind_of(format) != "clock"
        return format if name == self.decision.column and not is_for_two else None

    def take(self, rows: Indices) -> "TimeColumn":
        """Put the rows in this order, which must keep each in its trace."""
        return replace(self, table=self.table.take(rows), _found=None)

    def order(self) -> Indices | None:
        """Give the rows in the order of time, or None if none moves. Refuse if it is uncertain."""
        found = self.found
        orders = {notation: times.order(self.lengths) for notation, times in found.items()}
        likely = [one for one in found if one not in self.decision.unlikely] or list(found)
        if self._keep_the_files_order([(found[one], orders[one] is None) for one in likely]):
            return None
        for times in (found[notation] for notation in found if orders[notation] is not None):
            self._refuse(self.decision.doubt, times.doubt, for_order=True)
            if times.kind == "date without year" and times.longest_trace(self.lengths) > _YEAR / 2:
                raise self._fault(
                    0,
                    "has no year, and a trace may run into the next one; add the year, which "
                    "--time-format calls %Y, or keep the file's order with "
                    f"--ignore {self.decision.column}",
                )
        first, *others = orders.values()
        if not all(np.array_equal(np.asarray(first), np.asarray(other)) for other in others):
            raise self._fault(0, _why_the_order_is_open(found))
        return first

    def split(self) -> tuple[Integers, Integers]:
        """Give each row's whole seconds and nanoseconds. Refuse unless each gap is certain."""
        found = self._fitting_the_order()
        self._refuse(self.decision.doubt, *(times.doubt for times in found.values()))
        try:
            first, *others = map(Moments.split, found.values())
        except InputError as error:
            raise InputError(
                f"{self.table.place}: column {self.decision.column}: {error}"
            ) from None
        for other in others:
            differs = (np.diff(first) != np.diff(other)).any(axis=0)
            differs[self.lengths.cumsum()[:-1] - 1] = False
            if differs.any():
                cause = f"can be read in ways that differ in the time between rows; {advice(found)}"
                raise self._fault(int(differs.argmax()) + 1, cause)
        notation, times = next(iter(found.items()))
        if isinstance(notation, Count) and times.unit != 1 and not self.reading.time_format:
            note = f"the column {self.decision.column} counts {notation.unit}, as the file says"
            self.reading.note(self.table.place, note)
        return first

    def _fitting_the_order(self) -> Found:
        """Drop the notations by which the rows, which have been sorted, are out of order.

        An unlikely one stays if the others make a trace last for years. 090611 above 290311 is in
        order as 2009 and 2029, but may as well be two days of 2011 in an unsorted file.
        """
        found = self.found
        if len(found) == 1:
            return found
        fit = {n: times for n, times in found.items() if times.order(self.lengths) is None}
        longest = max(times.longest_trace(self.lengths) for times in fit.values())
        for notation in self.decision.unlikely & set(found):
            if longest > max(_YEAR, found[notation].longest_trace(self.lengths)):
                fit[notation] = found[notation]
        return {notation: times for notation, times in found.items() if notation in fit}

    def _keep_the_files_order(self, readings: list[tuple[Moments, bool]]) -> bool:
        """Tell whether the file's order stands, given each reading and whether it agrees.

        It does if only dates that lie years apart would move rows: 30/01/24 above 01/02/24 is in
        order, unless it means 2030 and then 2001.
        """
        staying = [times for times, is_in_order in readings if is_in_order]
        moving = [times for times, is_in_order in readings if not is_in_order]
        if not (moving and staying) or any(times.kind == "number" for times, _ in readings):
            return not moving
        shortest = min(times.longest_trace(self.lengths) for times in staying)
        limit = max(_YEAR, FAR_FETCHED * shortest)
        return all(times.longest_trace(self.lengths) > limit for times in moving)

    def _refuse(self, *doubts: Doubt | None, for_order: bool = False) -> None:
        """Raise the first doubt as an error; `for_order`, only one that affects the order."""
        for doubt in doubts:
            if doubt and (doubt.affects_order or not for_order):
                raise self._fault(doubt.row, doubt.cause)

    def _fault(self, row: int, cause: str) -> InputError:
        return self.table.fault(self.decision.column, row, cause)


def advice(found: Found) -> str:
    """Say how to choose among notations, to end a message."""
    flags = [shlex.quote(notation.flag) for notation in found if notation.flag]
    are_clocks = all(times.kind == "clock" for times in found.values())
    usual = "'%M:%S'" if are_clocks else "'%d/%m/%Y %H:%M'"
    examples = " or ".join(flags) if len(flags) == len(found) else usual
    return f"say which, as in --time-format {examples}"


def _why_the_order_is_open(found: Found) -> str:
    kinds = {times.kind for times in found.values()}
    if "number" in kinds and not all(notation.flag for notation in found):
        return (
            "may be a decimal number, or a month or week and its year, and the order of the "
            "rows depends on it; say which with --time-format, such as %m.%y, %V.%G or %S.%f"
        )
    choices = "read in several ways"
    if kinds == {"date"}:
        choices = "day/month or month/day, or start with the year"
    return f"may be {choices}, and the order of the rows depends on it; {advice(found)}"
