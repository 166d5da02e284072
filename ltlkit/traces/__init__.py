"""Traces in memory, and what may be wrong with them.

A *cell* is the value of one atom at one step: true, false or unknown. Read in this order:

- `sample`: `Trace`, and `Sample`, which holds the cells of many traces in one array.
- `cells`: how files spell truth values. `windows`: cutting recordings, and joining them again.
- `measures`: the columns that are not atoms, and `readings`: those that a learner gets.
  `attributes`: what each such column of an event log is good for.
- `unknown_names`: the errors for a name that a sample lacks.
- `lassos`: infinite traces that end in a loop, and their normal form.
- `uncertainty`: which cells a sensor may have flipped, and how many.
- `noise`: adds flips, wrong labels and lost values to clean traces, for experiments.
- `random_traces`: fixed random traces on which formulas are fingerprinted.
"""
