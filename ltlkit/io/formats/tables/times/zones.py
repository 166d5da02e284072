"""Time zones: finding the zone in a written time, and converting local times to UTC.

A zone is an offset (+02:00), an abbreviation (CEST) or a region (Europe/Paris). One that is not
known will do if all rows share it, since it then changes neither their order nor their gaps.
"""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from ltlkit.io.formats.tables.moments import UTC, Doubt, Integers, Moments, Unreadable
from ltlkit.io.formats.tables.times.dates import CLOCK_MARK, is_word_of_a_date

Zone = int | str | None
"""Seconds east of Greenwich, a name that gives no fixed offset, or None for local time."""

ABBREVIATION = r"[A-Z]{2,4}T|UTC|MES?Z|MSK"
_HOURS = {
    **{"z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2},
    **{"mez": 1, "mesz": 2, "eet": 2, "eest": 3, "msk": 3, "hkt": 8, "sgt": 8, "jst": 9, "kst": 9},
    **{"awst": 8, "acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"akst": -9, "akdt": -8, "ast": -4, "adt": -3, "hst": -10},
}
_OFFSET = re.compile(r"(?:\s*(?:gmt|utc)\s*|(?<=\0)\s*|\s+)([+-])(\d\d?)(?::?([0-5]\d))?(?![\d:])")
_NAME = r"\p{L}[^\d()\[\]]*(?:[+-]\d\d?(?::?\d\d)?)?|\w+/[\w/+-]+|[+-]\d\d:\d\d"
_REMARK = rf"^(.*?\S)(?:\s*[(\[]!?({_NAME})[)\]]|\s+([A-Z][a-z]{{3,}}/[A-Z][A-Za-z_/-]+))$"
_LIKE_A_ZONE = re.compile(r"^[A-Z]{2,5}$|/|(?i:time|zeit|heure|hora|ora |tijd)")
_END_OF_KNOWN_RULES = int(np.datetime64("2100-01-01", "s").astype(np.int64))
"""Polars knows no changes of clocks from this second on."""


def cut_remarks(texts: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Cut what may name a zone from the end of each text, as `(CEST)` or `[Europe/Paris]`.

    Return what is left, and the remarks without their brackets. Most are empty.
    """
    if not texts.str.contains(r"[)\]]$|[a-z]/[A-Z]").any():
        return texts, pl.repeat("", len(texts), eager=True)
    rest, bracketed, bare = texts.str.extract_groups(_REMARK).struct.unnest().get_columns()
    return rest.fill_null(texts), bracketed.fill_null(bare).fill_null("")


def cut_zone(text: str, remark: str) -> tuple[str, Zone]:
    """Cut the zone, which follows the time of day, out of a text in lower case.

    An offset counts for more than a name, and either for more than the remark.
    """
    clock = text.index(CLOCK_MARK)
    zone: Zone = None
    if (offset := _OFFSET.search(text, clock + 1)) and int(offset[2]) < 24:
        zone = int(offset[1] + "1") * (int(offset[2]) * 3600 + int(offset[3] or 0) * 60)
        text = f"{text[: offset.start()]} {text[offset.end() :]}"
    for word in re.finditer(r"\b[a-z]{1,5}\b", text[clock:]):
        if not is_word_of_a_date(word[0]):
            text = text[: clock + word.start()] + text[clock + word.end() :]
            return text, named(word[0]) if zone is None else zone
    return text, in_remark(remark) if zone is None else zone


def in_remark(remark: str) -> Zone:
    """Give the zone that a remark names. Others, such as `(Fri)` or `(approx)`, give None."""
    if not remark or is_word_of_a_date(remark.lower()):
        return None
    if remark.lower() in _HOURS or _OFFSET.fullmatch(CLOCK_MARK + remark.lower(), 1):
        return cut_zone(CLOCK_MARK + remark.lower(), "")[1]
    return named(remark) if _LIKE_A_ZONE.search(remark) else None


def named(name: str) -> int | str:
    """Give the offset of a known abbreviation, and otherwise the name."""
    if name.lower() in _HOURS:
        return int(_HOURS[name.lower()] * 3600)
    return name if "/" in name else name.upper()


def in_utc(local: Moments, zones: list[Zone], zone_of_row: Integers) -> Moments:
    """Convert local times to UTC. The zone of a row is `zones[zone_of_row[row]]`."""
    if set(zones) == {None}:
        return local
    if None in zones:
        is_local = np.array([zone is None for zone in zones])[zone_of_row]
        row = int((is_local != is_local[0]).argmax())
        raise Unreadable(row, "and the rows above mix local times and time zones")
    offsets = np.array([zone if isinstance(zone, int) else 0 for zone in zones])[zone_of_row]
    doubt = local.doubt
    for name in dict.fromkeys(zone for zone in zones if isinstance(zone, str)):
        rows = np.flatnonzero(np.array([zone == name for zone in zones])[zone_of_row])
        found = _offsets_in_region(name, local, rows)
        if found is None and len(rows) == len(offsets):
            return replace(local, zone=name)
        if found is None:
            cause = "is in an unknown time zone, or a region with no date"
            raise Unreadable(int(rows[0]), f"{cause}; write an offset such as +02:00")
        if found.has_nulls():
            cause = f"occurs twice or never in {name}, as the clocks change; write its offset too"
            doubt = Doubt(int(rows[found.is_null().arg_true()[0]]), cause, affects_order=True)
        offsets[rows] = found.forward_fill().backward_fill().fill_null(0).to_numpy()
    return replace(local, ticks=local.ticks - offsets * local.per_second, zone=UTC, doubt=doubt)


def _offsets_in_region(region: str, local: Moments, rows: Integers) -> pl.Series | None:
    """Give the offset in each of the rows, with null where a change of clocks leaves it open.

    Return None if the offsets are not known.
    """
    seconds = local.ticks[rows] // local.per_second
    if "/" not in region or local.kind != "date" or seconds.max() >= _END_OF_KNOWN_RULES:
        return None
    times = pl.Series(seconds * 1000).cast(pl.Datetime("ms"))
    try:
        zoned = times.dt.replace_time_zone(region, ambiguous="null", non_existent="null")
    except pl.exceptions.PolarsError:
        return None
    return (times.to_physical() - zoned.to_physical()) // 1000
