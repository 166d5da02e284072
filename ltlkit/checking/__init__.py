"""Checking traces against a spec, and explaining the verdicts.

An *estimate* of a trace is what it may really have been, given the flips allowed and its unknown
cells. A verdict is "uncertain" if some estimates satisfy the formula and others violate it.

Read in this order:

- `check`: the entry point; `verdicts`: the results that it returns.
- `judge`: which verdicts the estimates of each trace can have. The learners use it too.
  `fewest_flips` is its search on lassos, and for formulas with bounds or the past. It evaluates a
  formula that is `unrolled` on one trace, at need into `circuits`. `goals` hands those formulas to
  the automaton instead.
- `activations`: the steps at which a rule is put to the test, and those at which it fails.
- `vacuity`: traces that satisfy a rule only because its trigger never occurs. `cautions`: other
  ways in which a right verdict may mislead.
- `explain`: why one trace got its verdict; `blame`: the subformula and step that decide it;
  `windows`: the same, below an operator that has a bound or looks into the past;
  `readings`: the values behind a comparison, in words; `resets`: the same under a reset.
- `deadlines`: how late something came.
- `events`: the edits that would change a verdict in an event log.
- `distance`: on how many traces two specs disagree.
"""
