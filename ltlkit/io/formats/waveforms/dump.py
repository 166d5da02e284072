"""The signals of a VCD or FST file, and their changes."""

import io
import pickle
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ltlkit.io.formats.source import STDIN, CutShort, Source
from ltlkit.io.formats.waveforms.bits import declared_bits, lowest_bits, slice_name
from ltlkit.runtime.errors import InputError

EXACT_BITS = 53
"""A float holds every whole number of so many bits."""
_PARSER = Path(__file__).with_name("parser.py")
_LONGEST_CAUSE = 150

Ticks = NDArray[np.int64]


class Signal(NamedTuple):
    """A variable that a dump declares."""

    path: str
    """As in tb.dut.count."""
    key: int
    """The same for all aliases of one net."""
    width: int
    """In bits; 0 for a real and for text."""
    kind: str
    """One of signal, parameter, text and event."""


class Changes(NamedTuple):
    """The values that a signal takes, and when. NaN stands for x and z."""

    times: Ticks
    values: NDArray[Any]
    """Floats; or Python's objects, for text and for a bus of over EXACT_BITS."""

    def at(self, moments: Ticks) -> NDArray[Any]:
        """Give the value that the signal has at the end of each moment."""
        return np.append(np.nan, self.values)[self.times.searchsorted(moments, "right")]


class Dump:
    """An open waveform. Each call of `changes` is one pass over the file."""

    def __init__(self, source: Source, folder: Path) -> None:
        self.place, self._folder = source.place, folder
        self.is_cut_off = False
        self._path = source.path if _is_ready(source) else self._whole_lines(source)
        variables, (self.factor, self.exponent) = self._parse(None)
        # pywellen makes a scope of an array, as in mem.[0].
        self.signals = [Signal(path.replace(".[", "["), *rest) for path, *rest in variables]
        self._pieces: dict[int, dict[int, int]] = {}
        """For the key of each bus that was joined here, the key and lowest bit of each piece."""
        self._join_scattered_bits()

    def changes(
        self, kept: Iterable[Signal], watched: Iterable[Signal] = ()
    ) -> tuple[dict[int, Changes], Ticks]:
        """Load the `kept` signals, by key. Also list the moments when a `watched` one changes."""
        kept = list(kept)
        keys = [
            list({key for one in group for key in self._pieces.get(one.key, [one.key])})
            for group in (kept, watched)
        ]
        recorded, moments = self._parse((*keys, EXACT_BITS))
        loaded = {
            key: Changes(
                np.asarray(times), np.asarray(values, object if isinstance(values, list) else float)
            )
            for key, (times, values) in recorded.items()
        }
        for bus in {signal.key for signal in kept} & self._pieces.keys():
            pieces = [(loaded[key], low) for key, low in self._pieces[bus].items()]
            times = np.unique(np.concatenate([piece.times for piece, _ in pieces]))
            values = np.sum([piece.at(times) * 2.0**low for piece, low in pieces], axis=0)
            loaded[bus] = Changes(times, values)
        return loaded, np.asarray(moments)

    def _join_scattered_bits(self) -> None:
        """Make one bus of the variables that share a path. With gaps, or too wide, index each."""
        by_path = defaultdict(list)
        for signal in dict.fromkeys(self.signals):
            by_path[signal.path].append(signal)
        shared = {path: pieces for path, pieces in by_path.items() if len(pieces) > 1}
        with self._path.open("rb") as file:
            if not (shared and _is_vcd(file.read(io.DEFAULT_BUFFER_SIZE))):
                return
        declared = declared_bits(self._path)
        for path, pieces in shared.items():
            indices = declared.get(path, [])
            if (lows := lowest_bits(indices, [one.width for one in pieces])) is None:
                continue
            placed = list(zip(pieces, lows, strict=True))
            is_whole = max(indices) - min(indices) + 1 == len(indices) <= EXACT_BITS
            if is_whole and len({one.key for one in pieces}) == len(pieces):
                key = -1 - len(self._pieces)
                self._pieces[key] = {one.key: low - min(lows) for one, low in placed}
                by_path[path] = [Signal(path, key, len(indices), "signal")]
            else:
                by_path[path] = [
                    one._replace(path=slice_name(path, low, one.width)) for one, low in placed
                ]
        self.signals = [signal for signals in by_path.values() for signal in signals]

    def _whole_lines(self, source: Source) -> Path:
        """Write an unpacked copy. Of a VCD that was cut off, leave out the unfinished line."""
        path, whole = self._folder / "dump", 0
        with path.open("wb") as copy:
            try:
                for chunk in source.chunks(piecemeal=True):
                    if (end := chunk.rfind(b"\n")) >= 0:
                        whole = copy.tell() + end + 1
                    copy.write(chunk)
            except CutShort:
                self.is_cut_off = True
        with path.open("r+b") as copy:
            if _is_vcd(copy.read(io.DEFAULT_BUFFER_SIZE)):
                copy.seek(whole)
                if copy.read(io.DEFAULT_BUFFER_SIZE).strip() not in (b"", b"$end"):
                    copy.truncate(whole)
                    self.is_cut_off = True
        return path

    def _parse(self, request: object) -> Any:
        """Run the parser, and turn each way in which it can fail into an InputError."""
        answer = self._folder / "answer"
        command = [sys.executable, "-P", str(_PARSER), str(self._path.absolute()), str(answer)]
        run = subprocess.run(command, input=pickle.dumps(request), capture_output=True)
        if run.returncode:
            raise self._unreadable(f"the parser stopped with code {run.returncode}")
        with answer.open("rb") as file:
            result = pickle.load(file)
        if isinstance(result, str):
            raise self._unreadable(result)
        # pywellen only warns of this, and skips the values.
        if backwards := re.search(rb"time decreased from \d+ to \d+", run.stdout + run.stderr):
            raise self._unreadable(backwards[0].decode())
        return result

    def _unreadable(self, cause: str) -> InputError:
        cause = re.sub(r"failed to load \w+:|\[vcd\]|called .* value:", "", cause)
        cause = ascii(" ".join(cause.split())[:_LONGEST_CAUSE])[1:-1]
        state = "was cut off too early to be read" if self.is_cut_off else "not valid VCD or FST"
        return InputError(f"{self.place}: {state}: {cause}")


@contextmanager
def opened(source: Source) -> Iterator[Dump]:
    """Open a dump, with a folder for its temporary files."""
    if find_spec("pywellen") is None:
        raise InputError(
            f"{source.place}: waveforms need the package pywellen, which has no wheel for Windows; "
            "build it with Rust (pip install pywellen), or use WSL"
        )
    with tempfile.TemporaryDirectory(prefix="ltlkit-") as folder:
        yield Dump(source, Path(folder))


def _is_vcd(head: bytes) -> bool:
    return head.lstrip().startswith(b"$")


def _is_ready(source: Source) -> bool:
    """Tell whether the parser can take a file as it is: not piped, gzipped or cut within a line."""
    if source.path == STDIN or not source.path.is_file():
        return False
    try:
        with source.path.open("rb") as file:
            head = file.read(io.DEFAULT_BUFFER_SIZE)
            if not _is_vcd(head):
                return not head.startswith(b"\x1f\x8b")
            file.seek(-1, io.SEEK_END)
            return file.read() == b"\n"
    except OSError as error:
        raise InputError(f"{source.place}: cannot be read: {error.strerror}") from None
