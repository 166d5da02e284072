"""Finding the atom or column that a name in a formula stands for."""

from collections.abc import Collection

import numpy as np

from ltlkit.runtime.errors import InputError, matching_name, suggest
from ltlkit.traces.sample import Cells, Sample
from ltlkit.traces.unknown_names import taken_for_a_role

CONSTANTS = {"TRUE": True, "True": True, "FALSE": False, "False": False}
"""The parser reads these as atoms. They are constants, unless the traces have such an atom."""
OF_THE_CASE = "case:"
"""The start of a column that holds an attribute of the whole trace, as pm4py names it."""
TIME = "time"
"""Unless a column has this name, it means the column that gives the steps their times."""


def column_named(name: str, columns: Collection[str]) -> str | None:
    """Find the column that a name means, in any case, or return None.

    Failing a column of just that name, `Age` means `case:Age`. And the `#` that may start a
    header does not count, whether it is in the name or in the column.
    """
    spellings = name, OF_THE_CASE + name, f"#{name}", name.removeprefix("# ")
    return next(filter(None, (matching_name(one, columns) for one in spellings)), None)


def intended_name(name: str, sample: Sample) -> str:
    """Return the sample's spelling of a column's name, or the name itself if it is no column's.

    Events are data and not a header, so they are matched exactly. So are TRUE and FALSE.
    """
    if name in sample.atoms or name in sample.measured or name in CONSTANTS:
        return name
    columns = sample.measured if sample.events else (*sample.atoms, *sample.measured)
    clock = sample.measures.times if sample.measures and name == TIME else ()
    return column_named(name, columns) or (clock[0] if len(clock) == 1 else name)


def find_atom(sample: Sample, name: str) -> Cells | None:
    """Return the cells of the atom, column or constant of this name, or None if there is none."""
    name = intended_name(name, sample)
    if name in sample.atoms:
        return sample.row(name)
    if sample.measures and name in sample.measured:
        return sample.measures.cells(name)
    if name in CONSTANTS:
        return np.full(sample.cells.shape[1], CONSTANTS[name], np.int8)
    return None


def no_column(sample: Sample, name: str) -> InputError:
    """Make the error for a name that is no column of the sample."""
    if explanation := taken_for_a_role(name, sample):
        return InputError(f"{sample.source}: {explanation}")
    hint = suggest(name, [*sample.measured, *sample.atoms])
    return InputError(f"{sample.source}: there is no column {name!r}; {hint}")
