"""Watches a stream of rows with a spec.

Read in this order:

1. `monitor` is the public class, and `settings` checks what it is given.
2. `intake` turns rows into numbers for the machine. `rows` is a batch on its way there, and
   `stepper` the short way for a single row.
3. `layout` decides from the first rows what the columns mean. It gives each input of the program
   one of the `sources` or `values`, and the times to a `clock`. `cases` numbers the open cases.
4. `machine` does all the logic, on numbers.
5. `repeats` drops what was said before, and `violations` words the rest.
6. `budget` keeps `ltlkit monitor` within `--memory`.

`ltlkit check` uses the machine too. `samples` finds the exceptions in loaded traces, and `records`
writes them for `--violations`. `large_files` checks tables that are too large to load, `pieces`
reads their columns, and `tally` makes their verdicts. `baseline` finds the new exceptions.
"""
