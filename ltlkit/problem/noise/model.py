"""What may be wrong with a sample: its labels, each atom's cells, or the events of a log."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Noise:
    """The rates of all kinds of fault. Each fault strikes on its own, and any rate may be 0."""

    labels: float = 0.0
    """The share of the labels that are wrong."""
    cells: Mapping[str, float] = field(default_factory=dict)
    """For each atom, the share of its cells that are flipped."""
    events: float = 0.0
    """The share of a log's events that are lost, added or moved."""
    rival: "Noise | None" = field(default=None, repr=False, compare=False)
    """Another account of the same faults, if one is nearly as probable."""

    @property
    def is_in_traces(self) -> bool:
        """Whether anything but the labels is wrong."""
        return bool(self.events or any(self.cells.values()))

    def to_json(self) -> dict[str, Any]:
        return {"labels": self.labels, "cells": dict(self.cells), "events": self.events}
