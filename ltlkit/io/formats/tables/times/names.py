"""What the name of a column says about its times."""

import re

DAY_WORDS = frozenset({"date", "day", "weekday", "datum", "fecha", "jour", "dia", "día", "dag"})


def spaced(name: str) -> str:
    """Put a space between the words of a name such as `eventDate`."""
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)


def words_of(name: str) -> list[str]:
    """Split a name into words in lower case: `eventDate` and `Event_Date` are both event, date."""
    return re.findall(r"[^\W\d_]+", spaced(name).lower())


def speaks_of_dates(name: str) -> bool:
    """Tell whether a name promises a date, as `Day`, `orderdate` and `datetime` do."""
    words = words_of(name)
    if "of" in words and "day" in words:
        return False  # A time of day, or a day of the month.
    return any(
        word in DAY_WORDS or re.search(r"(?<!up)date(time)?$|datum$", word) for word in words
    )


def speaks_of_instants(name: str) -> bool:
    """Tell whether a name promises a point in time, and not the time since a start."""
    return speaks_of_dates(name) or bool(re.search("stamp|stempel", name.lower()))
