"""The `.trace` format, in Flie's and Scarlet's forms.

Sections are separated by `---`: positive traces, negative traces, operators, and atom names.
A trace is a line such as `1,0;0,1`, with `;` between steps and a value for each atom in a step.
A lasso ends in `::k`: after its last step comes step k.
"""

import re

import numpy as np

from ltlkit.io.formats.loops import picked, with_loops
from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.source import Source
from ltlkit.logic.vocabulary import DEFAULT_OPERATORS, parse_operators
from ltlkit.runtime.errors import InputError
from ltlkit.traces.cells import cell, written_steps
from ltlkit.traces.lassos import loop_suffix, split_loop
from ltlkit.traces.sample import Sample

Section = list[tuple[int, str]]
"""The numbered lines between two `---` lines."""

_AS_CELLS = bytes.maketrans(b"01", b"\0\1")
_LIMIT = re.compile(r"[-+]?\d+|\[\s*\d+\s*\]")
"""The fourth section holds names in Scarlet's files, but a depth (-1 for none) in Flie's, and a
depth or a size such as [3] in ATLAS's. Our learners count size otherwise, so neither is applied."""


def read(source: Source, reading: Reading) -> Sample:
    """Read the labelled traces of a `.trace` file, with its atom names and operators."""
    path = source.place
    sections: list[Section] = [[]]
    for number, line in enumerate(source.text.split("\n"), 1):
        if line.strip() == "---":
            sections.append([])
        elif line.strip():
            sections[-1].append((number, line.strip()))
    # The fifth section is the true formula, which nothing may read.
    positive, negative, operators, names = [*sections, [], [], []][:4]
    lines = picked(positive + negative, lambda line: "::" in line[1], reading)
    if not lines:
        raise InputError(f"{path}: holds no trace")
    first_number, first_line = lines[0]
    if all(cell(text) is None for text in re.split("[,;:]+", first_line)):
        raise InputError(
            f"{path}:{first_number}: a trace of 0, 1 and ? was expected; if the file has an event "
            "on each line, give --format texada"
        )
    width = first_line.partition(";")[0].count(",") + 1
    places = [f"{path}:{number}" for number, _ in lines]
    traces, loops = [], []
    for place, (_, line) in zip(places, lines, strict=True):
        steps, loop = split_loop(line, place)
        traces.append(_parse_trace(steps.rstrip(), width, place))
        loops.append(loop)
    # A trace is positive if its line comes before that of the first negative one.
    sample = Sample(
        atoms=_parse_atoms(names, width, path),
        ids=tuple(f"{source.name}:{number}" for number, _ in lines),
        labels=tuple(not negative or line < negative[0] for line in lines),
        lengths=np.array([len(trace) // width for trace in traces], np.int64),
        cells=np.frombuffer(b"".join(traces), np.int8).reshape(-1, width).T.copy(),
        defaults=_default_options(operators, path),
    )
    return with_loops(sample, loops, places, reading)


def _parse_trace(line: str, width: int, place: str) -> bytes:
    """Parse a line into a byte for each value, step after step. A step has `width` values."""
    # Nearly every line is plain: 0s and 1s at the even places, and the separators between them.
    values, separators = line[::2], ("," * (width - 1) + ";") * ((len(line) + 1) // (2 * width))
    if line[1::2] + ";" == separators and len(line) % 2 == 1 and not values.strip("01"):
        return values.encode().translate(_AS_CELLS)
    steps = line.split(";")
    for number, step in enumerate(steps):
        if not step.strip():
            raise InputError(f"{place}: step {number} is empty; write ? for an unknown value")
        if step.count(",") + 1 != width:
            raise InputError(
                f"{place}: step {number} has {step.count(',') + 1} values, "
                f"but the first step of the file has {width}"
            )
    texts = re.split("[,;]", line)
    cells = [cell(text) for text in texts]
    if None in cells:
        at = cells.index(None)
        raise InputError(f"{place}: step {at // width}: {texts[at].strip()!r} is not 0, 1 or ?")
    return np.array(cells, np.int8).tobytes()


def _parse_atoms(section: Section, width: int, path: str) -> tuple[str, ...]:
    """Return the `width` atom names of the fourth section, or x0, x1, ... if it has none."""
    if not section or _LIMIT.fullmatch(section[0][1]):
        return tuple(f"x{number}" for number in range(width))
    names = tuple(name.strip() for _, line in section for name in line.split(","))
    if len(set(names) - {""}) != width or len(names) != width:
        raise InputError(
            f"{path}:{section[0][0]}: a step has {width} values, so it needs {width} "
            f"different atom names, not {', '.join(names)}"
        )
    return names


def _default_options(section: Section, path: str) -> dict[str, tuple[object, str]]:
    """Turn the section of operators into a default for learning, with the place that set it."""
    listed = " ".join(line for _, line in section)
    spellings = [word for word in listed.replace(",", " ").split() if word != "prop"]
    if not spellings or listed.lower() == "all operators":
        return {}
    place = f"{path}:{section[0][0]}"
    try:
        return {"operators": (parse_operators(spellings), place)}
    except InputError as error:
        raise InputError(f"{place}: the third section lists operators, but {error}") from None


def write(sample: Sample) -> bytes:
    """Write Scarlet's form, which keeps the names of the atoms."""
    if None in sample.labels:
        unlabelled = sample.ids[sample.labels.index(None)]
        raise InputError(
            f"a .trace file needs labels, and {unlabelled} has none; use another format"
        )
    steps = written_steps(sample)
    classes = [
        [
            ";".join(steps[sample.columns(at)]) + loop_suffix(sample.loop_of(at))
            for at, label in enumerate(sample.labels)
            if label == own
        ]
        for own in (True, False)
    ]
    operators = sample.defaults.get("operators", (DEFAULT_OPERATORS,))[0]
    sections = [
        *classes,
        [",".join(op.symbol for op in parse_operators(operators))],
        [",".join(sample.atoms)],
    ]
    return "---\n".join("".join(f"{line}\n" for line in section) for section in sections).encode()
