"""From a dump to a sample: a bit becomes an atom, and any other signal a column."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.source import Source
from ltlkit.io.formats.tables.file_order import TimesInFileOrder
from ltlkit.io.formats.tables.measures import TableMeasures
from ltlkit.io.formats.tables.table import Table
from ltlkit.io.formats.waveforms.bits import slice_name
from ltlkit.io.formats.waveforms.dump import EXACT_BITS, Dump, Signal, Ticks, opened
from ltlkit.io.formats.waveforms.names import Names
from ltlkit.io.formats.waveforms.ports import with_ports_joined
from ltlkit.io.formats.waveforms.steps import Steps, load_steps
from ltlkit.logic.comparisons import Comparison
from ltlkit.runtime.errors import InputError
from ltlkit.runtime.limits import check_cells
from ltlkit.semantics.lookup import CONSTANTS, TIME
from ltlkit.traces.sample import UNKNOWN, Sample

_WORD_BITS = 32
"""A bus that is too wide for a float also comes in words of so many bits."""
_UNITS = {0: "s", -3: "ms", -6: "us", -9: "ns"}
"""By their exponents. Times in a finer unit are given in the last."""


def read(source: Source, reading: Reading) -> Sample:
    """Read a waveform as one unlabelled, unfinished trace."""
    with opened(source) as dump:
        declared = [one for one in dump.signals if one.kind != "event"]
        wanted = None if reading.named is None else {*_names_read(reading), reading.clock or ""}
        names = Names(dump.place, with_ports_joined(dump, declared, wanted), reading.scope)
        if not names.signals:
            raise InputError(f"{dump.place}: declares no signal")
        asked = _asked_for(names, reading)
        others = _all_signals(names) if reading.named is None else {}
        steps = load_steps(dump, names, [*asked.values(), *others.values()], reading)
    if not len(steps.times):
        raise InputError(f"{dump.place}: holds no step" + ", as it was cut off" * dump.is_cut_off)
    if dump.is_cut_off:
        warning = f"was cut off; read up to its last whole step, at #{steps.times[-1]}"
        reading.note(dump.place, warning, is_warning=True)
    signals = {name: one for name, one in others.items() if one.key not in steps.clocks} | asked
    check_cells(dump.place, len(signals), len(steps.times))
    return _sample(source, dump, signals, steps, reading)


def _names_read(reading: Reading) -> list[str]:
    """List the names of signals in the specs and flags."""
    defined = {one.name for one in reading.define} | {one.name for one in reading.abbreviations}
    read = {*reading.mentioned, *reading.compared, *reading.defined_from, *(reading.named or ())}
    return sorted(name for name in read - defined if not isinstance(name, Comparison))


def _asked_for(names: Names, reading: Reading) -> dict[str, Signal]:
    """Find the signals that the specs and flags read, under the names that those use."""
    found = {}
    for name in _names_read(reading):
        # A word of a wide bus, as in "data[63:32]", comes with that bus.
        if signal := names.find(name) or names.find(name := name.partition("[")[0]):
            found[name] = signal
        elif elements := names.elements(name):
            found |= elements
        elif name not in (TIME, *CONSTANTS, *reading.ignored_names(())):
            raise names.missing(name)
    return found


def _all_signals(names: Names) -> dict[str, Signal]:
    """Name every signal but the parameters, about which there is nothing to learn."""
    return {names.shortest(one): one for one in names.signals if one.kind != "parameter"}


def _sample(
    source: Source, dump: Dump, signals: dict[str, Signal], steps: Steps, reading: Reading
) -> Sample:
    """Sample each signal at the steps."""
    atoms, columns, widths = {}, {}, {}
    for name, signal in signals.items():
        values = steps.changes[signal.key].at(steps.sampled_at)
        if signal.width:
            widths[name] = signal.width
        if signal.kind == "text":
            texts = [one if isinstance(one, str) else None for one in values]
            columns[name] = pl.Series(texts, dtype=pl.String)
        elif signal.width == 1:
            atoms[name] = np.nan_to_num(values, nan=UNKNOWN).astype(np.int8)
        elif signal.width <= EXACT_BITS:
            columns[name] = pl.Series(values, nan_to_null=True)
        else:
            columns[name] = _exact_values(name, values, dump.place, reading)
            for low in range(0, signal.width, _WORD_BITS):
                bits = min(_WORD_BITS, signal.width - low)
                word = slice_name(name, low, bits)
                columns[word], widths[word] = _word(values, low, bits), bits
    count = len(steps.times)
    time_name = f"${TIME}" if TIME in signals else TIME
    times = _times(dump, time_name, steps.times, reading)
    return Sample(
        atoms=tuple(atoms),
        ids=(source.name,),
        labels=(None,),
        lengths=times.lengths,
        cells=np.array(list(atoms.values()), np.int8).reshape(len(atoms), count),
        measures=TableMeasures.of(Table(dump.place, columns, 0, "."), [time_name], times),
        unfinished=reading.loop is None,
        widths=widths,
    )


def _exact_values(name: str, values: NDArray[Any], place: str, reading: Reading) -> pl.Series:
    """Make a column of a wide bus. A value that a float would round is unknown, and never wrong."""
    limit = 1 << EXACT_BITS
    if any(isinstance(one, int) and abs(one) >= limit for one in values):
        warning = (
            f"{name} is unknown where it needs over {EXACT_BITS} bits; "
            f"its words, such as {name}[{_WORD_BITS - 1}:0], are exact"
        )
        reading.note(place, warning, is_warning=True)
    exact = [float(one) if isinstance(one, int) and abs(one) < limit else None for one in values]
    return pl.Series(exact, dtype=pl.Float64)


def _word(values: NDArray[Any], low: int, bits: int) -> pl.Series:
    """Make a column of some bits of a wide bus."""
    words = [float((one >> low) % (1 << bits)) if isinstance(one, int) else None for one in values]
    return pl.Series(words, dtype=pl.Float64)


def _times(dump: Dump, name: str, ticks: Ticks, reading: Reading) -> TimesInFileOrder:
    """Give the steps their simulation times, in the unit of the dump's timescale."""
    exponent = max(dump.exponent, min(_UNITS))
    times: NDArray[Any] = ticks * dump.factor
    if finer := exponent - dump.exponent:
        times = times / 10**finer if (times % 10**finer).any() else times // 10**finer
    in_unit = replace(reading, time_format=_UNITS[exponent])
    table = Table(dump.place, {name: pl.Series(times)}, 0, ".")
    return TimesInFileOrder(table, in_unit, np.array([len(ticks)], np.int64))
