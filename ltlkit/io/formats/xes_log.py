"""An event log as XES and pm4py see it, gathered event by event.

A log holds traces, a trace holds events, and each of them has attributes with a key and a value.
The log may give default values for attributes, and a *classifier* gives a name to a list of keys
whose values together identify an event.
"""

from array import array
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
import polars as pl

NAME = "concept:name"
TIME = "time:timestamp"
LIFECYCLE = "lifecycle:transition"
_FEW_VALUES = 1000
"""Up to here a column is kept as codes, which take a byte or two where a text takes sixteen."""


@dataclass
class Attribute:
    """The values of one key, among all events or among all traces. Each text is held once."""

    codes: dict[str, int] = field(default_factory=dict)
    """A number for each distinct value."""
    owners: "array[int]" = field(default_factory=lambda: array("i"))
    """The position of each event or trace that has a value."""
    values: "array[int]" = field(default_factory=lambda: array("i"))
    """The code of that value."""

    def add(self, owner: int, value: str) -> None:
        self.owners.append(owner)
        self.values.append(self.codes.setdefault(value, len(self.codes)))

    def column(self, count: int, default: str | None) -> pl.Series:
        """Give the value of each of `count` owners, with `default` for those that have none."""
        texts = pl.Series("", [*self.codes, default], pl.String)
        if len(texts) <= _FEW_VALUES:
            texts = texts.cast(pl.Enum(texts.drop_nulls().unique()))
        codes = np.full(count, len(self.codes))
        codes[np.asarray(self.owners)] = self.values
        return texts[codes]


class Log:
    """The traces, events and attributes of a log."""

    def __init__(self, place: str) -> None:
        self.place = place
        self.lengths: list[int] = []
        """The number of events in each trace."""
        self.lines = array("q")
        """The line on which each event starts."""
        self.of_traces: dict[str, Attribute] = defaultdict(Attribute)
        self.of_events: dict[str, Attribute] = defaultdict(Attribute)
        self.defaults: dict[str, dict[str, str]] = {"trace": {}, "event": {}}
        self.classifiers: dict[str, str] = {}
        self.first_disorder: str | None = None
        """The first place at which time goes backwards within a trace."""
        self._last_time: datetime | None = None

    def start_trace(self) -> None:
        self.lengths.append(0)
        self._last_time = None

    def start_event(self, line: int) -> None:
        self.lengths[-1] += 1
        self.lines.append(line)

    def describe_trace(self, key: str, value: str) -> None:
        """Give the latest trace an attribute."""
        self.of_traces[key].add(len(self.lengths) - 1, value)

    def describe_event(self, key: str, value: str) -> None:
        """Give the latest event an attribute."""
        self.of_events[key].add(len(self.lines) - 1, value)
        if key == TIME and not self.first_disorder:
            with suppress(ValueError, TypeError):
                before, self._last_time = self._last_time, datetime.fromisoformat(value)
                if before and self._last_time < before:
                    self.first_disorder = f"{self.place}:{self.lines[-1]}"

    def columns(self, scope: str) -> dict[str, pl.Series]:
        """Give each attribute of the scope "trace" or "event" as a column, with its default."""
        attributes = self.of_traces if scope == "trace" else self.of_events
        count = len(self.lengths if scope == "trace" else self.lines)
        defaults = self.defaults[scope]
        return {
            key: attributes.get(key, Attribute()).column(count, defaults.get(key))
            for key in (*attributes, *(key for key in defaults if key not in attributes))
        }
