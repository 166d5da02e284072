"""From a sample back to a table with a row for each step, as CSV and Parquet files hold it."""

import numpy as np
import polars as pl

from ltlkit.io.formats.events import has_one_event_a_step
from ltlkit.runtime.errors import InputError
from ltlkit.traces.sample import LABEL_NAMES, UNKNOWN, Sample


def unrolled(sample: Sample) -> dict[str, pl.Series]:
    """Return the columns case and label, and then either event or one column for each atom."""
    owners = np.arange(len(sample)).repeat(sample.lengths)
    columns = {"case": pl.Series(sample.ids)[owners]}
    if any(label is not None for label in sample.labels):
        columns["label"] = pl.Series([LABEL_NAMES[label] for label in sample.labels])[owners]
    if sample.events and has_one_event_a_step(sample):
        return columns | {"event": pl.Series(sample.atoms)[sample.cells.argmax(axis=0)]}
    if taken := {"case", "label"} & set(sample.atoms):
        raise InputError(f"a table cannot have an atom named {min(taken)!r}; use another format")
    return columns | {n: pl.Series(sample.row(n)).replace(UNKNOWN, None) for n in sample.atoms}
