"""The `.ts` format of sktime and aeon: tags, and after `@data` a time series on each line.

    @timeStamps false
    @classLabel true good bad
    @data
    1.5,?,2.0:7,8,9:good

A colon ends each dimension, `?` is a missing value, and the class label comes last. In a regression
problem (`@targetLabel true`) a number takes its place. With `@timeStamps true`, each value is
written as `(time,value)`, and the dimensions need not have the same times.
"""

import re
from collections.abc import Iterator

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.source import Source
from ltlkit.io.formats.tables.series import Series, sample_of
from ltlkit.runtime.errors import InputError, listing
from ltlkit.traces.sample import Sample

_PAIR = re.compile(r"\(([^()]+),([^(),]*)\)")
_PAIRS = re.compile(rf"\s*(?:{_PAIR.pattern}\s*(?:,\s*(?=\()|$))*")
_COLON_OUTSIDE_BRACKETS = re.compile(r":(?![^()]*\))")

Tags = dict[str, list[str]]
"""The words after each tag, all in lower case."""


def read(source: Source, reading: Reading) -> Sample:
    """Read each line below `@data` as a trace."""
    numbered = ((number, line.strip()) for number, line in enumerate(source.text.split("\n"), 1))
    lines = ((number, line) for number, line in numbered if line and line[0] not in "#%")
    tags = _read_tags(lines, source.place)
    all_series = [_read_series(number, line, tags, source.place) for number, line in lines]
    return sample_of(all_series, source, reading)


def _read_tags(lines: Iterator[tuple[int, str]], place: str) -> Tags:
    """Consume the lines up to `@data`."""
    tags: Tags = {}
    for number, line in lines:
        tag, *words = line.lower().split()
        if tag == "@data":
            return tags
        if not tag.startswith("@"):
            raise InputError(f"{place}:{number}: in a .ts file, @data must come before the series")
        tags[tag] = words
    raise InputError(f"{place}: holds no trace, as it has no line @data")


def _is_on(tag: str, tags: Tags) -> bool:
    return tags.get(tag, [])[:1] == ["true"]


def _read_series(number: int, line: str, tags: Tags, place: str) -> Series:
    has_times, here = _is_on("@timestamps", tags), f"{place}:{number}"
    parts = _COLON_OUTSIDE_BRACKETS.split(line) if has_times else line.split(":")
    whole = {}
    if _is_on("@classlabel", tags) or _is_on("@targetlabel", tags):
        name, last = "label" if _is_on("@classlabel", tags) else "target", parts.pop().strip()
        if not parts or "," in last:
            raise InputError(f"{here}: the line does not end in a colon and the {name}")
        if (classes := tags.get("@classlabel", [])[1:]) and last.lower() not in (*classes, "?"):
            raise InputError(f"{here}: {last!r} is no label of @classLabel: {listing(classes)}")
        whole[name] = last
    if len(parts) > 1 and _is_on("@univariate", tags):
        raise InputError(f"{here}: has {len(parts)} dimensions, but the file says @univariate true")
    if not has_times:
        if "(" in line.rpartition(":")[0] or line.startswith("("):
            raise InputError(f"{here}: values in brackets need the tag @timeStamps true")
        return Series(number, [part.split(",") if part.strip() else [] for part in parts], whole)
    dimensions = [_values_by_time(part, here) for part in parts]
    times = list(dict.fromkeys(time for values in dimensions for time in values))
    return Series(number, [list(map(values.get, times)) for values in dimensions], whole, times)


def _values_by_time(text: str, here: str) -> dict[str, str]:
    """Read one dimension that is written as `(time,value),(time,value)`."""
    if not _PAIRS.fullmatch(text):
        raise InputError(f"{here}: with @timeStamps true, each value is written as (time,value)")
    values: dict[str, str] = {}
    for time, value in _PAIR.findall(text):
        if time.strip() in values:
            raise InputError(f"{here}: one dimension has two values at the time {time.strip()}")
        values[time.strip()] = value.strip()
    return values
