"""The reading flags, once they are merged with the defaults of `ltlkit.toml`."""

import logging
from dataclasses import dataclass, field

from ltlkit.options import ReadingOptions

log = logging.getLogger("ltlkit")


@dataclass(frozen=True, kw_only=True, eq=False)
class Reading(ReadingOptions):
    """The reading options of one call, which also remembers what it has told the user."""

    quiet: bool = False
    compared: frozenset[str] = frozenset()
    """The columns that the formulas to be checked compare. They are kept, whatever their role."""
    _said: set[str] = field(default_factory=set, init=False, repr=False)
    _assumed: dict[str, str] = field(default_factory=dict, init=False, repr=False)
    """Each flag that was assumed, with the first file that needed it."""

    @property
    def defined_from(self) -> set[str]:
        """The columns that the definitions read."""
        return {name for definition in self.define for name in definition.inputs}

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
            self.note(place, f"assuming {' '.join(flags)}")
