"""What the values of a time column are, and how far apart.

A column is read as a whole, never cell by cell. Each way to read it is a *notation*, and several
may fit: 01/02/2024 is in January or in February, and 20240301 is a date or a count of seconds. A
`Decision` lists those that fit, and each use of the column asks only for what it needs. Sorting
goes ahead if they agree on the order, a bound in time if they agree on the gaps between rows, and
a comparison if they agree on its result. Anything else is refused.

Nothing here depends on the machine's zone, its locale or today's date.

Read it in this order:

- `notations`: the ways to read a column. They share the parsing that `cells` does once.
- `decision`: which notations a column may have. `names` says what the column's name tells.
- `day_column`: finding the day of a time of day in another column. `other_parts` warns of a
  column of zones or times of day that is not used.
- `column` and `comparison`: the order of the rows, their gaps, and comparing them with a date.
- The parsers: `written` for text, with `dates` and `zones`; `digits` for 20240301; and `formats`
  for `--time-format`. `units` finds out what plain numbers count.
"""

from ltlkit.io.formats.tables.times.column import TimeColumn
from ltlkit.io.formats.tables.times.comparison import seconds_of, signs_against
from ltlkit.io.formats.tables.times.decision import kind_of_first_time
from ltlkit.io.formats.tables.times.other_parts import warn_of_unused_parts

__all__ = [
    "TimeColumn",
    "kind_of_first_time",
    "seconds_of",
    "signs_against",
    "warn_of_unused_parts",
]
