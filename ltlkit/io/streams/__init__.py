"""Rows in batches, from a source that may be endless: a pipe, a large file or a growing one.

A batch holds what has arrived, up to a megabyte. So it is large when rows are waiting, and a single
row is passed on at once.

Read reader.py first. It takes bytes from sources.py, has text.py cut them into whole lines, and
gives those to delimited.py for CSV or to records.py for JSON Lines and `--pattern`.
fields.py is a shortcut for the most common rows of CSV.
"""

from ltlkit.io.streams.batch import Batch, Malformed, NotRows
from ltlkit.io.streams.reader import batches

__all__ = ["Batch", "Malformed", "NotRows", "batches"]
