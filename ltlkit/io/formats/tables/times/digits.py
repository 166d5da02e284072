"""Dates and times of day that are written as one number, as 20240301 or 101559 are.

Their formats are those of `--time-format`. They are read by arithmetic, which is quick, and is
right even where a leading zero was lost: 10159 is 01:01:59.
"""

import numpy as np

from ltlkit.io.formats.tables.moments import NANOSECONDS, SECONDS_A_DAY, Moments, Unreadable
from ltlkit.io.formats.tables.times.dates import with_century
from ltlkit.io.formats.tables.times.formats import directives_of, kind_of

DAYS = ("%Y%m%d", "%y%m%d", "%d%m%Y", "%m%d%Y", "%d%m%y", "%m%d%y")
CLOCKS = ("%H%M", "%H%M%S")
MONTH = "%Y%m"
STAMPS = ("%Y%m%d%H", "%Y%m%d%H%M", "%y%m%d%H%M%S", "%Y%m%d%H%M%S", "%Y%m%d%H%M%S%f")
"""Here %f stands for three digits."""

_WIDTHS = {"Y": 4, "f": 3}
_RANGES = {"Y": (1900, 2099), "m": (1, 12), "d": (1, 31), "H": (0, 23), "M": (0, 59), "S": (0, 60)}


def width_of(format: str) -> int:
    """Count the digits that a format has."""
    return sum(_WIDTHS.get(letter, 2) for letter in directives_of(format))


def read(numbers: Moments, format: str) -> Moments:
    """Cut each number into the fields of a format, or raise Unreadable."""
    left, nanoseconds = numbers.split()
    is_wrong = np.zeros(len(left), bool) if format.endswith("%S") else nanoseconds != 0
    fields = {}
    for letter in reversed(directives_of(format)):
        size = 10 ** _WIDTHS.get(letter, 2)
        # NumPy divides by a constant several times as fast as it takes a remainder.
        ahead = left // size
        left, fields[letter] = ahead, left - ahead * size
        low, high = _RANGES.get(letter, (0, size))
        is_wrong |= (fields[letter] < low) | (fields[letter] > high)
    Unreadable.at_first(is_wrong | (left != 0))
    seconds = fields.get("H", 0) * 3600 + fields.get("M", 0) * 60 + fields.get("S", 0)
    if "y" in fields:
        fields["Y"] = with_century(fields["y"])
    if "Y" in fields:
        months = (fields["Y"] - 1900) * 12 + fields["m"] - 1
        starts = np.arange("1900-01", "2100-02", dtype="datetime64[M]")
        first_days = starts.astype("datetime64[D]").astype(np.int64)
        days = first_days[months] + fields.get("d", 1) - 1
        Unreadable.at_first(days >= first_days[months + 1])
        seconds = seconds + days * SECONDS_A_DAY
    if "f" in fields:
        nanoseconds = fields["f"] * (NANOSECONDS // 1000)
    return Moments.of_seconds(kind_of(format), np.asarray(seconds), nanoseconds)
