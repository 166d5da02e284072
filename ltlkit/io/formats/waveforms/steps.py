"""The steps of a waveform: the rising edges of its clock, or else its moments of change.

At an edge the values are those from just before it, as a flip-flop and an SVA assertion see them.

    time   0   5   10  15  20  25
    clk    0   1   0   1   0   1
    q      0   1   1   0   0   1       steps at 5, 15 and 25, where q is 0, 1 and 0
"""

import re
from typing import NamedTuple

import numpy as np

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.waveforms.dump import Changes, Dump, Signal, Ticks
from ltlkit.io.formats.waveforms.names import Names
from ltlkit.runtime.errors import InputError, UnfitFlag, listing

NO_CLOCK = "none"
_CLOCK_NAME = re.compile(r"(clk|clock)(?!.*(en|enable|gate|sel|req|ack)(_[io]|_in|_out)?$)", re.I)
_PLAIN_CLOCK_NAME = re.compile(r"(i_)?(clk|clock)(_i|_in)?", re.I)


class Steps(NamedTuple):
    """When the steps are, and the changes of the signals to sample."""

    times: Ticks
    changes: dict[int, Changes]
    clocks: frozenset[int] = frozenset()
    """The keys of the clock and of its copies. Empty if there is none."""

    @property
    def sampled_at(self) -> Ticks:
        """The moment whose values each step has."""
        return self.times - 1 if self.clocks else self.times


def load_steps(dump: Dump, names: Names, wanted: list[Signal], reading: Reading) -> Steps:
    """Find the steps, and load the wanted signals in the same pass."""
    if reading.clock != NO_CLOCK and (candidates := _candidates(dump, names, reading.clock)):
        changes, _ = dump.changes([*wanted, *candidates])
        edges = {one: _rising_edges(changes[one.key]) for one in candidates}
        if running := {one: times for one, times in edges.items() if len(times)}:
            clock = _choice(running, dump.place)
            if not reading.clock:
                name = names.shortest(clock) if clock in names.signals else clock.path
                reading.assume(dump.place, f"--clock {name}")
            if _has_gaps(changes[clock.key], running[clock]):
                warning = "the clock is x or z for a while, as after $dumpoff; no step lies there"
                reading.note(dump.place, warning, is_warning=True)
            copies = (one.key for one in running if np.array_equal(running[one], running[clock]))
            return Steps(running[clock], changes, frozenset(copies))
        if reading.clock or dump.is_cut_off:
            raise InputError(
                f"{dump.place}: the clock {candidates[0].path} never rises from 0 to 1"
                + " before the dump is cut off" * dump.is_cut_off
            )
    if not reading.clock:
        reading.note(dump.place, "found no clock, so each moment of change is a step; see --clock")
    # All signals count, or the steps would depend on the spec.
    changes, moments = dump.changes(wanted, names.signals)
    return Steps(moments[:-1] if dump.is_cut_off else moments, changes)


def _candidates(dump: Dump, names: Names, given: str | None) -> list[Signal]:
    """List the signals that may be the clock. Those in the scope hide those outside it."""
    if given:
        clock = names.find(given) or Names(dump.place, dump.signals).find(given)
        if clock and clock.width == 1:
            return [clock]
        bits = [one for one in names.signals if one.width == 1]
        choices = dict.fromkeys(map(names.shortest, _named_like_clocks(bits) or bits))
        cause = f"{given!r} is not one bit wide" if clock else f"there is no signal {given!r}"
        raise UnfitFlag(
            f"{dump.place}: --clock: {cause}; choose from {listing([*choices, NO_CLOCK])}",
            "--clock",
        )
    return _named_like_clocks(names.signals) or _named_like_clocks(dump.signals)


def _named_like_clocks(signals: list[Signal]) -> list[Signal]:
    """List the bits with a name such as sys_clk but not clk_en, the outermost first."""
    found = (one for one in signals if one.width == 1 and _CLOCK_NAME.search(_leaf(one)))
    return sorted(found, key=lambda one: one.path.count("."))


def _choice(edges: dict[Signal, Ticks], place: str) -> Signal:
    """Choose among clocks that all rise together, and refuse to among others."""
    distinct: list[Signal] = []
    for clock, times in edges.items():
        if not any(np.array_equal(times, edges[other]) for other in distinct):
            distinct.append(clock)
    if len(distinct) > 1:
        paths = listing(one.path for one in distinct)
        raise InputError(f"{place}: has several clocks; give --clock, one of {paths}")
    return next((one for one in edges if _PLAIN_CLOCK_NAME.fullmatch(_leaf(one))), distinct[0])


def _leaf(signal: Signal) -> str:
    return signal.path.rpartition(".")[2]


def _rising_edges(clock: Changes) -> Ticks:
    """List the moments that the clock enters as 0 and leaves as 1. A glitch is no edge."""
    is_last = np.diff(clock.times, append=-1) != 0
    times, levels = clock.times[is_last], clock.values[is_last]
    edges: Ticks = times[1:][(levels[:-1] == 0) & (levels[1:] == 1)]
    return edges


def _has_gaps(clock: Changes, edges: Ticks) -> bool:
    """Tell whether the clock is unknown at some time between its first edge and its last."""
    unknown = clock.times[np.isnan(clock.values)]
    return bool(((edges[0] < unknown) & (unknown < edges[-1])).any())
