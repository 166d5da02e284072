"""Turn files and data frames into samples of traces, and samples back into files.

Read the package in this order:

1. `paths` walks a folder and reads each file. `source` supplies a file's bytes or text, and
   `options` holds the reading flags.
2. `registry` decides which format a file has, and loads the module for that format.
3. Each format's module has `read(source, reading)`, and `write(sample)` if it can be written.
   `flie`, `suite`, `lines`, `texada` and `nusmv` build a sample directly. `delimited`, `xlsx`,
   `parquet`, `jsonl`, `xes`, `patterns` and `frames` build a table, which `tables` makes a sample.
4. `events` turns event names into atoms, and `loops` makes lassos of traces.
   `decimals` parses the numbers of a large CSV file for `delimited`.
5. `merge` joins the samples of several files.

Nothing is imported here, so that reading a plain text file does not have to load Polars.
"""
