"""Columns that seem to hold a part of the time, but are not used: its zone, or its time of day.

Leaving such a column out may be right, as the times may all be in UTC, or only the days may matter.
So it gets a warning, and no refusal.
"""

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.tables.moments import SECONDS_A_DAY, Moments
from ltlkit.io.formats.tables.table import Lengths, Table
from ltlkit.io.formats.tables.times.decision import kind_of_first_time
from ltlkit.io.formats.tables.times.names import DAY_WORDS, words_of

_ZONE_WORDS = {"zone", "timezone", "tz", "offset", "utcoffset", "zeitzone"}
_ZONE = r"^([+-]\d\d:?[0-5]\d|(UTC|GMT)([+-][\d:]+)?|[A-Z]{2}[A-Z]?T|[A-Z][a-z]+/[A-Z][\w/-]+)$"
_CLOCK_WORDS = {"time", "zeit", "uhrzeit", "heure", "hora", "tijd"}


def warn_of_unused_parts(
    table: Table, name: str, times: Moments, lengths: Lengths, reading: Reading
) -> None:
    """Warn of each column that would change the time between rows, were it a part of `name`."""
    if times.kind == "number":
        return
    own = set(words_of(name))
    left_out = {name, *table.matching(reading.ignore)}
    for other in (other for other in table.columns if other not in left_out):
        words = set(words_of(other))
        if words & _ZONE_WORDS and times.zone is None and _holds_zones(table, other):
            part, remedy = "zone", f"join it to {name}"
        elif (
            words & _CLOCK_WORDS
            and words - _CLOCK_WORDS == own - DAY_WORDS
            and _are_whole_days(times)
            and kind_of_first_time(table, other) == "clock"
        ):
            part, remedy = "time of day", f"give --time {other!r}"
        else:
            continue
        if changes_within_a_trace(table, other, lengths):
            warning = (
                f"the column {other} may hold the {part} for {name}, but is not used; "
                f"if so, {remedy}, and if not, --ignore {other!r}"
            )
            reading.note(table.place, warning, is_warning=True)


def _holds_zones(table: Table, name: str) -> bool:
    """Tell time zones from the zones of a building, or the offsets in a queue."""
    return table.texts(name).str.strip_chars().str.contains(_ZONE).all()


def _are_whole_days(times: Moments) -> bool:
    return times.kind == "date" and not (times.ticks % (SECONDS_A_DAY * times.per_second)).any()


def changes_within_a_trace(table: Table, name: str, lengths: Lengths) -> bool:
    """Tell whether a column has two values in some trace."""
    texts = table.texts(name)
    changes = texts.ne_missing(texts.shift()).to_numpy(writable=True)
    changes[lengths.cumsum() - lengths] = False
    return bool(changes.any())
