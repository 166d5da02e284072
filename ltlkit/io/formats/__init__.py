"""Turn files and data frames into samples of traces, and samples back into files.

Read the package in this order:

1. `paths` walks a folder and reads each file. `source` supplies a file's bytes or text, and
   `options` holds the reading flags. `remembered` leaves out those of a spec that do not fit.
2. `registry` decides which format a file has, and loads the module for that format.
3. Each format's module has `read(source, reading)`, and `write(sample)` if it can be written.
   `flie`, `suite`, `lines`, `texada` and `nusmv` build a sample directly. `delimited`, `xlsx`,
   `parquet`, `jsonl`, `xes`, `sktime`, `ucr` and `patterns` build a table, which `tables` makes a
   sample. So do `frames` and `objects`, for what is in memory already.
4. `events` turns event names into atoms, and `loops` makes lassos of traces. `decimals` parses the
   numbers of a large CSV file for `delimited`. `xes_parser` fills an `xes_log` for `xes`.
   `nusmv_output` and `nusmv_runs` parse a model checker's output for `nusmv`.
   `waveforms` samples the dumps of hardware simulators.
5. `merge` joins the samples of several files.

Nothing is imported here, so that reading a plain text file does not have to load Polars.
"""
