"""Ports that a dump records twice, once on each side of a module's border.

Icarus Verilog gives `tb.count` and `tb.dut.count` separate codes if one is a wire and the other a
register. They are one net if they have the same name and the same value at all times.
"""

from collections.abc import Collection, Iterator

import numpy as np

from ltlkit.io.formats.waveforms.dump import Changes, Dump, Signal


def with_ports_joined(
    dump: Dump, signals: list[Signal], names: Collection[str] | None
) -> list[Signal]:
    """Give the two sides of each port one key. With `names`, look only at ports of those names."""
    leaves = {_leaf(name) for name in names or ()}
    relevant = [one for one in signals if names is None or _leaf(one.path) in leaves]
    if not (pairs := list(_namesakes(relevant))):
        return signals
    changes, _ = dump.changes(one for pair in pairs for one in pair)
    joined: dict[int, int] = {}

    def net_of(key: int) -> int:
        while key in joined:
            key = joined[key]
        return key

    for inner, outer in pairs:
        inside, outside = net_of(inner.key), net_of(outer.key)
        if inside != outside and _always_agree(changes[inner.key], changes[outer.key]):
            joined[inside] = outside
    return [one._replace(key=net_of(one.key)) for one in signals]


def _leaf(name: str) -> str:
    return name.rpartition(".")[2].partition("[")[0].casefold()


def _namesakes(signals: list[Signal]) -> Iterator[tuple[Signal, Signal]]:
    """Pair each signal with one of the same name and width in the module around its own."""
    by_path = {one.path: one for one in signals if one.kind == "signal"}
    for path, inner in by_path.items():
        *modules, leaf = path.split(".")
        outer = by_path.get(".".join([*modules[:-1], leaf]))
        if outer and outer.key != inner.key and outer.width == inner.width:
            yield inner, outer


def _always_agree(one: Changes, other: Changes) -> bool:
    moments = np.union1d(one.times, other.times)
    left, right = one.at(moments), other.at(moments)
    # NaN, which stands for x, is the only value that differs from itself.
    return bool(((left == right) | ((left != left) & (right != right))).all())
