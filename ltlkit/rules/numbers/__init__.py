"""The numbers in rules: thresholds on signals, and time bounds.

Rules are first proposed with rough numbers, from a grid. The numbers of the most promising ones are
then fitted exactly. A *signal* is a column of numbers. Its *level* is the reading `x` itself. Its
*shape* is its slope `diff(x, n)` and its bend `diff(diff(x, n), n)`.

Proposing:

- `literals` lists the comparisons to start from, such as `x > 3` and `diff(x) < 0.5`.
- `focus` picks the traces at which proposals aim.
- `pairs` relates two literals, as in `G(level > 7 -> F[0,3] pump)`.
- `windows` tests one signal in a window, as in `F[10,20] x < 31`, and `margins` decides among such
  tests when the traces are few. `sweeps` has the compiled loops.

Fitting:

- `tuner` fits a rule's numbers to labels, with `line_search` where no exact sweep applies.
- `round_numbers` has the *rulers* that list the bounds worth trying, and `scales` the numbers for a
  hole of the user's template.
- `bounds` writes chains of X as bounds, and `tolerance` allows for a sensor's error.
- `tightest` and `envelopes` fit numbers to a log without negative traces.
- `health` gives the limits of each sensor in a few long runs, with room that `extremes` judges.
"""
