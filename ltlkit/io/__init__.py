"""`read_traces` and `write_traces`: between the user's files and a sample that is ready for use.

`formats` parses each file. `read` then merges the files, takes the defaults of `ltlkit.toml`
(`config`), and applies `--define`, `--label-by` and `--ignore` (`tasks`).
`write` goes the other way. `streams` reads rows in batches, from a source that need not end.
"""
