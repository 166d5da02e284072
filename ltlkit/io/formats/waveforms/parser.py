"""A script that parses a dump with pywellen, and pickles the result into a file.

On a corrupt dump pywellen may panic, print to either stream, or abort. In a process of its own,
none of that reaches the user. The script imports nothing of ltlkit, so that it starts quickly.
"""

import ctypes
import math
import mmap
import pickle
import sys
from array import array
from collections.abc import Callable
from itertools import cycle
from pathlib import Path
from typing import Any

_SIGNED = ("Integer", "Int", "ShortInt", "LongInt", "Byte")
_WEAK_LEVELS = str.maketrans("hlHL", "1010")
_MAPPINGS = Path("/proc/self/maps")
_CHANGES_BETWEEN_RELEASES = 10_000

Convert = Callable[[Any], float]


def declarations(waveform: Any) -> tuple[list[tuple[str, int, int, str]], tuple[int, int]]:
    """List each variable's path, key, width and kind. Also give the tick, as factor and exponent.

    A key is the place of the first variable with the same values, so aliases share one.
    """
    keys: dict[str, int] = {}
    variables = [
        (one.full_name, keys.setdefault(str(one.signal_id), at), one.bitwidth or 0, _kind(one))
        for at, one in enumerate(waveform.all_vars())
    ]
    scale = waveform.timescale
    exponent = scale and scale.unit.to_exponent()
    return variables, (1, 0) if exponent is None else (scale.factor, exponent)


def _kind(variable: Any) -> str:
    if variable.is_string:
        return "text"
    name = str(variable.var_type)
    return "parameter" if "Parameter" in name else "event" if name == "Event" else "signal"


def changes(dump: str, waveform: Any, kept: list[int], watched: list[int], exact_bits: int) -> Any:
    """Record the times and values of the `kept` keys, and the moments when a `watched` one changes.

    Values are floats, with NaN for x and z. Text and wider buses stay Python's strings and ints.
    """
    variables = list(waveform.all_vars())
    recorded, recorders = {}, {}
    for key in kept:
        variable = variables[key]
        is_float = not variable.is_string and (variable.bitwidth or 0) <= exact_bits
        times, values = recorded[key] = array("q"), array("d") if is_float else list[Any]()
        recorders[str(variable.signal_id)] = times.append, values.append, _converter(variable)
    moments = array("q")
    latest: dict[Any, Any] = {str(variables[key].signal_id): None for key in watched}
    countdown = cycle(range(_CHANGES_BETWEEN_RELEASES))

    def record(time: int, signal_id: Any, value: Any) -> None:
        if not next(countdown):
            _release_pages(dump)
        signal = str(signal_id)  # The ids themselves are hashed by identity.
        # A bus that is dumped bit by bit may report its bits too.
        if recorder := recorders.get(signal):
            add_time, add_value, convert = recorder
            add_time(time)
            add_value(convert(value))
        if watched and latest.get(signal, value) != value:
            latest[signal] = value
            if not moments or moments[-1] != time:
                moments.append(time)

    waveform.stream_changes(record, [variables[key] for key in {*kept, *watched}])
    return recorded, moments


def _converter(variable: Any) -> Convert:
    """Choose how to read the values of a variable. An `integer` is in two's complement."""
    if variable.is_string:
        return lambda text: text
    if str(variable.var_type) not in _SIGNED or not variable.bitwidth:
        return _number
    half: int = 1 << (variable.bitwidth - 1)
    return lambda value: (_number(value) + half) % (2 * half) - half


def _number(value: float | str) -> float:
    """Read a value. It comes as a string of bits only if some bit is neither 0 nor 1."""
    if not isinstance(value, str):
        return value
    bits = value.translate(_WEAK_LEVELS)
    return math.nan if bits.strip("01") or not bits else int(bits, 2)


def _release_pages(dump: str) -> None:
    """Give back the pages of the dump that have been read so far, on Linux.

    pywellen maps the file, so all of it would come to count as this process's memory. A page that
    is needed again is just read again.
    """
    ending = b" " + bytes(Path(dump).resolve())
    for line in _MAPPINGS.read_bytes().splitlines() if _MAPPINGS.exists() else ():
        if line.endswith(ending):
            start, stop = (int(address, 16) for address in line.split()[0].split(b"-"))
            pages = ctypes.c_void_p(start), ctypes.c_size_t(stop - start)
            ctypes.CDLL(None).madvise(*pages, mmap.MADV_DONTNEED)


def main(dump: str, answer: str) -> None:
    """Answer the request on stdin: the arguments of `changes`, or None for the declarations."""
    import pywellen

    request = pickle.load(sys.stdin.buffer)
    try:
        waveform = pywellen.Waveform(dump, multi_threaded=False, stream_only=True)
        result = changes(dump, waveform, *request) if request else declarations(waveform)
    except BaseException as error:  # A panic is no Exception.
        result = str(error) or type(error).__name__
    with Path(answer).open("wb") as file:
        pickle.dump(result, file)


if __name__ == "__main__":
    main(*sys.argv[1:])
