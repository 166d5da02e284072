"""Which cells of a trace a sensor may have flipped."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ltlkit.logic.comparisons import Comparison
from ltlkit.logic.names import unquote
from ltlkit.logic.parser import parse
from ltlkit.runtime.errors import InputError, whole_number
from ltlkit.traces.sample import UNKNOWN, Sample
from ltlkit.traces.unknown_names import no_such_atom

# The groups are the atom, the first step, the dash and the last step. 15 digits fit in an int64.
_WINDOW = re.compile(r"(.+):\s*([0-9]{1,15})\s*(?:(-)\s*([0-9]{1,15})?)?", re.DOTALL)


@dataclass(frozen=True)
class Window:
    """Steps `first` to `last`, inclusive, of one atom, or of every atom if `atom` is None."""

    atom: str | None
    first: int = 0
    last: int | None = None

    @classmethod
    def parse(cls, text: str) -> Window:
        """Read `ATOM`, `ATOM:STEP`, `ATOM:FIRST-` or `ATOM:FIRST-LAST`; `*` is any atom."""
        match = _WINDOW.fullmatch(text.strip())
        name, first, dash, last = match.groups() if match else (text.strip(), "0", "-", None)
        if not dash:
            last = first
        if last is not None and int(last) < int(first):
            raise InputError(f"--uncertain {text}: the window ends before it starts")
        atom: str | None = name
        if len(name) > 1 and name[0] == name[-1] == '"':
            atom = unquote(name)
        elif name == "*":
            atom = None
        return cls(atom, int(first), None if last is None else int(last))

    def atom_in(self, sample: Sample) -> str | None:
        """Spell the atom as the sample does, where `x>5` is `x > 5`."""
        if self.atom is not None and self.atom not in sample.atoms:
            with suppress(InputError):
                if isinstance(name := parse(self.atom).name, Comparison):
                    return name
        return self.atom

    def __str__(self) -> str:
        name = "*" if self.atom is None else self.atom
        if self.last is None:
            return f"{name}:{self.first}-" if self.first else name
        return f"{name}:{self.first}-{self.last}"


@dataclass(frozen=True)
class Uncertainty:
    """At most `flips` cells of a trace are wrong, all inside `windows` (none means anywhere)."""

    flips: int = 0
    windows: tuple[Window, ...] = ()
    spared: frozenset[str] = field(default=frozenset(), repr=False)
    """The ids of traces in which nothing is wrong, as they come from a proof and not a sensor."""

    @classmethod
    def of(cls, flips: int | None = None, uncertain: str | Iterable[str] = ()) -> Uncertainty:
        """Read the values of `--flips` and `--uncertain`; windows alone mean one flip."""
        texts = [uncertain] if isinstance(uncertain, str) else uncertain
        windows = tuple(map(Window.parse, texts))
        if flips is None:
            return cls(1 if windows else 0, windows)
        return cls(whole_number("--flips", flips, least=0), windows)

    def sparing(self, ids: Iterable[str]) -> Uncertainty:
        """Allow no flips in the traces with these ids either."""
        return replace(self, spared=self.spared.union(ids))

    def validate(self, sample: Sample) -> None:
        """Raise InputError if a window names no atom of the sample, or misses every trace."""
        self._refuse_flips_in_conditions(sample)
        longest = int(sample.lengths.max(initial=0))
        for window in self.windows:
            if window.atom is not None and window.atom_in(sample) not in sample.atoms:
                cause = no_such_atom(window.atom, sample)
                if ":" in window.atom:
                    cause += " (write ATOM or ATOM:FIRST-LAST)"
                raise InputError(f"--uncertain {window}: {cause}")
            if window.first >= longest:
                raise InputError(
                    f"--uncertain {window}: the window is outside every trace; "
                    f"the longest has steps 0 to {longest - 1}"
                )

    def _refuse_flips_in_conditions(self, sample: Sample) -> None:
        """Refuse to flip the `a` of `count(a) < 3`, as the search would not count again."""
        doubted = {window.atom_in(sample) for window in self.windows} or {None}
        tests = (name for name in sample.atoms if isinstance(name, Comparison))
        for test in tests if self.flips else ():
            read = (name for condition in test.conditions for name in condition.atoms)
            if flipped := [name for name in read if doubted & {None, name}]:
                raise InputError(
                    f"a flip of {flipped[0]} could change `{test}`, which is not supported; "
                    "name other atoms with --uncertain, or leave doubtful cells empty"
                )

    def flippable(self, sample: Sample) -> NDArray[np.bool_]:
        """Tell, for each cell of the sample, whether it is known yet may be wrong."""
        mask = np.full(sample.cells.shape, bool(self.flips) and not self.windows)
        if self.flips and self.windows:
            steps = sample.step_numbers()
            for window in self.windows:
                atom = window.atom_in(sample)
                rows = [row for row, name in enumerate(sample.atoms) if atom in (None, name)]
                last = len(steps) if window.last is None else window.last
                mask[rows] |= (window.first <= steps) & (steps <= last)
        if self.flips and self.spared:
            mask &= np.array([id not in self.spared for id in sample.ids]).repeat(sample.lengths)
        mask &= sample.cells != UNKNOWN
        return mask
