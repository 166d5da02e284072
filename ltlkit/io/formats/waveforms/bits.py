"""Buses whose bits a VCD declares one by one, with other signals between them.

pywellen joins the bits that are declared next to each other. Of the others it drops the index, so
that e[0] and e[1] are two variables called e. The header still says which is which.
"""

import re
from collections import defaultdict
from pathlib import Path

_DECLARATION = re.compile(
    r"\$scope\s+\S+\s+(?P<scope>\S+)\s+\$end|(?P<up>\$upscope)"
    r"|\$var\s+\S+\s+1\s+\S+\s+(?P<bus>[^\s\[]+)\s*\[(?P<bit>[0-9]{1,9})\]\s+\$end"
)


def declared_bits(path: Path) -> dict[str, list[int]]:
    """Give the path of each bus that is declared bit by bit, with its indices as they come."""
    header = []
    with path.open(encoding="utf-8", errors="replace") as file:
        for line in file:
            header.append(line)
            if "$enddefinitions" in line:
                break
    scopes: list[str] = []
    bits = defaultdict(list)
    for found in _DECLARATION.finditer("".join(header)):
        if found["scope"]:
            scopes.append(found["scope"])
        elif found["up"]:
            del scopes[-1:]
        else:
            bits[".".join([*scopes, found["bus"]])].append(int(found["bit"]))
    return bits


def lowest_bits(indices: list[int], widths: list[int]) -> list[int] | None:
    """Find where each piece of a bus starts, given their widths; None if those do not add up.

    For the indices 3, 2, 0, 1 and the widths 2, 1, 1, that is 2, 0, 1.
    """
    if sum(widths) != len(indices) or len(set(indices)) < len(indices) or 0 in widths:
        return None
    remaining = iter(indices)
    return [min(next(remaining) for _ in range(width)) for width in widths]


def slice_name(bus: str, low: int, width: int) -> str:
    """Name some bits of a bus, as in data[7:4] or data[3]."""
    return f"{bus}[{low + width - 1}:{low}]" if width > 1 else f"{bus}[{low}]"
