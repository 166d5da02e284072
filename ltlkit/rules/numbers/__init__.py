"""Finds rules whose holes hold numbers: thresholds on signals, and time bounds.

It works like `rulebook`, and with the same selection. Rules are first proposed with rough numbers,
from a grid. The numbers of the most promising ones are then fitted exactly. Nothing here is a
proof.

These words come from `rulebook/selection.py`, which has a worked example. A rule *rejects* the
traces that violate it: the positive ones are *lost*, and the negative ones *caught*. The *misfit*
says how unpredictable the labels still are, given which traces are rejected. A rule's *price* says
how much it takes to write down. Both are in *nats* (natural logarithms of odds), and their sum is
the *score*, which the search lowers.

A *signal* is a column of numbers. Its *level* is the reading `x` itself. Its *shape* is its slope
`diff(x, n)` and its bend `diff(diff(x, n), n)`.

Read the modules in this order.

- `finder` is the search for a sample with both classes.
- `focus` picks the traces at which proposals aim.
- `literals` lists the comparisons to start from, such as `x > 3` and `diff(x) < 0.5`.
- `pairs` proposes rules that relate two literals, such as `G(level > 7 -> F[0,3] pump)`.
- `windows` proposes tests of one signal in a window, such as `F[10,20] x < 31`.
- `sweeps` has the compiled loops of those two.
- `round_numbers` picks round numbers, and has the *rulers* that list the bounds worth trying.
- `tuner` fits a rule's numbers.
- `bounds` writes chains of X as bounds.
- `prices` says what a rule with numbers costs.
- `margins` decides among tests when the traces are too few for the prices to do so.
- `tolerance` cuts a large sample down before the search, and allows for tolerances after it.
- `retuning` fits the numbers of a rule that the user already has.
- `positive` is the search for a sample without negative traces.
"""
