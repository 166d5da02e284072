"""The reading flags, once they are merged with the defaults of `ltlkit.toml`."""

import logging
from collections.abc import Callable, Container
from dataclasses import dataclass, field, replace

from ltlkit.logic.abbreviations import Abbreviation, Let
from ltlkit.options import ReadingOptions

log = logging.getLogger("ltlkit")

GuessedFlags = dict[str, str | list[str]]
"""Reading flags, by keyword, that a file seems to need."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Reading(ReadingOptions):
    """The reading options of one call, which also remembers what it has told the user.

    A copy made by `replace` shares that memory.
    """

    quiet: bool = False
    compared: frozenset[str] = frozenset()
    """The columns that the formulas to be checked compare. They are kept, whatever their role."""
    mentioned: frozenset[str] = frozenset()
    """All that those formulas and the reset read. A waveform finds signals by these names."""
    named: frozenset[str] | None = None
    """If no other events or signals matter, those that the formulas name; see `events.py`."""
    abbreviations: tuple[Abbreviation, ...] = ()
    """The definitions that make no atom. `define` has the others, with these written out."""
    remembered: frozenset[str] = frozenset()
    """The options that come from a spec's `read with` line; see `remembered.py`."""
    may_assume_a_case: bool = False
    """Whether a column such as `order_id` may be taken for the case. The spec records it."""
    _guess: list[Callable[[], GuessedFlags]] = field(default_factory=list, repr=False)
    _said: set[str] = field(default_factory=set, repr=False)
    _assumed: dict[str, str] = field(default_factory=dict, repr=False)
    """Each flag that was assumed, with the first file that needed it."""

    @property
    def defined_from(self) -> set[str]:
        """The columns that the definitions read."""
        lets: list[Let] = [*self.define, *self.abbreviations]
        return {name for one in lets for name in one.inputs}

    def ignored_names(self, known: Container[str]) -> tuple[str, ...]:
        """Split the lists in `--ignore A,B`. A name that is `known` or remembered stays whole."""
        from ltlkit.logic.names import split_names

        names: list[str] = []
        for item in self.ignore:
            is_list = "," in item and "ignore" not in self.remembered
            names += split_names(item, known) if is_list else [item]
        return tuple(names)

    def note(self, place: str, assumption: str, *, is_warning: bool = False) -> None:
        """Say what was assumed, but only once for a folder of like files."""
        if assumption not in self._said and not self.quiet:
            self._said.add(assumption)
            (log.warning if is_warning else log.info)(f"{place}: {assumption}")

    def assume(self, place: str, flag: str) -> None:
        """Remember that a file is read as if this flag, such as `--case run`, had been given."""
        self._assumed.setdefault(flag, place)

    def note_assumed_flags(self) -> None:
        """Say which flags were assumed, in one line for each file that needed a new one."""
        for place in dict.fromkeys(self._assumed.values()):
            flags = [flag for flag, first in self._assumed.items() if first == place]
            flags.sort(key=lambda flag: not flag.startswith("--case "))
            self.note(place, f"assuming {' '.join(flags)}")

    def afresh(self) -> "Reading":
        """Make a copy that remembers nothing, for another process."""
        return replace(self, _guess=[], _said=set(), _assumed={})

    def take_over(self, other: "Reading", messages: list[tuple[int, str]]) -> None:
        """Remember what such a copy assumed. Log its messages, but for the notes that were made."""
        repeated = tuple(f": {assumption}" for assumption in self._said & other._said)
        for level, message in messages:
            if not message.endswith(repeated):
                log.log(level, message)
        self._said.update(other._said)
        for flag, place in other._assumed.items():
            self.assume(place, flag)

    def offer_guess(self, guess: Callable[[], GuessedFlags]) -> None:
        """Keep a way to guess flags, unless there is one. A folder's files need not all guess."""
        if not self._guess:
            self._guess.append(guess)

    def guessed_flags(self) -> GuessedFlags:
        """Make the guess that was offered."""
        return self._guess[0]() if self._guess else {}
