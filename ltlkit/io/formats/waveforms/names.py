"""The names of signals. Any end of a path is a name, if it fits only one net.

    tb.dut.full          full, dut.full or tb.dut.full
    tb.dut.in.count      in.count
    tb.dut.out.count     out.count

With `--scope dut.in`, only that module and those inside it count. Its own signals then go by their
plain names, even if an inner module has the same. The others are listed by their paths from it, so
that an exported checker finds them.
"""

from collections import defaultdict
from collections.abc import Iterator

from ltlkit.io.formats.waveforms.dump import Signal
from ltlkit.runtime.errors import InputError, UnfitFlag, listing, matching_name, suggest


class Names:
    """The signals in a scope, or in a whole dump, by each of their names."""

    def __init__(self, place: str, signals: list[Signal], scope: str | None = None) -> None:
        self._place = place
        prefix = f"{_scope_named(scope, signals, place)}." if scope else ""
        self.signals = [one for one in signals if one.path.startswith(prefix)]
        self._meanings: dict[str, dict[int, Signal]] = defaultdict(dict)
        own: dict[str, dict[int, Signal]] = defaultdict(dict)
        for signal in self.signals:
            own[signal.path.removeprefix(prefix)][signal.key] = signal
            for name in _endings(signal.path):
                self._meanings[name].setdefault(signal.key, signal)
        self._meanings = {**self._meanings, **own}
        self._from_scope: dict[int, str] = {}
        for signal in sorted(self.signals if scope else [], key=lambda one: one.path.count(".")):
            self._from_scope.setdefault(signal.key, signal.path.removeprefix(prefix))

    def shortest(self, signal: Signal) -> str:
        """Give the shortest name that means only this signal, or else its path.

        In a scope, give the shortest path from there.
        """
        if signal.key in self._from_scope:
            return self._from_scope[signal.key]
        names = _endings(signal.path)
        return next(
            (name for name in names if [*self._meanings[name]] == [signal.key]), signal.path
        )

    def find(self, name: str) -> Signal | None:
        """Find the signal that a name means, in any case. Refuse an ambiguous name."""
        spelling = name if name in self._meanings else matching_name(name, self._meanings)
        if spelling is None:
            return None
        first, *others = self._meanings[spelling].values()
        if others:
            paths = listing(signal.path for signal in (first, *others))
            raise InputError(
                f"{self._place}: {name!r} may mean {paths}; write more of its path, or give --scope"
            )
        return first

    def elements(self, array: str) -> dict[str, Signal]:
        """Find the signals such as mem[0] and mem[1], given `mem`."""
        names = (name for name in self._meanings if name.startswith(f"{array}["))
        return {name: signal for name in names if (signal := self.find(name))}

    def missing(self, name: str) -> InputError:
        """Make the error for a name that means no signal."""
        hint = suggest(name, dict.fromkeys(map(self.shortest, self.signals)))
        return InputError(f"{self._place}: there is no signal {name!r}; {hint}")


def _endings(path: str) -> Iterator[str]:
    """Yield c, b.c and a.b.c for the path a.b.c."""
    parts = path.split(".")
    return (".".join(parts[start:]) for start in reversed(range(len(parts))))


def _scope_named(name: str, signals: list[Signal], place: str) -> str:
    """Find the whole path of the module that `--scope` names."""
    paths = dict.fromkeys(
        signal.path.rsplit(".", depth)[0]
        for signal in signals
        for depth in range(signal.path.count("."), 0, -1)
    )
    found = [name] if name in paths else [path for path in paths if path.endswith(f".{name}")]
    if not found:
        cause = f"there is no module {name!r}; {suggest(name, paths)}"
        raise UnfitFlag(f"{place}: --scope: {cause}", "--scope")
    if len(found) > 1:
        raise UnfitFlag(f"{place}: --scope: {name!r} may mean {listing(found)}", "--scope")
    return found[0]
