"""Finds a rulebook: a short conjunction of readable rules. Nothing here is a proof.

A rule is a template, such as `G(a -> F b)`, whose holes are filled. Both searches *propose* many
rules and then *select* the few that explain the sample best. Scores and prices are in nats: an
outcome of probability p takes -ln p nats to describe. Read the modules in this order.

Shared by both searches:

- `selection` evaluates each proposal once, and picks the rulebook of least score.

For a sample with both classes:

- `labelled` is the search: it proposes, selects and refines, round by round.
- `enumerated` tells the kernels which traces a further rule should reject.
- `shapes` lists the templates that new rules start from.
- `filler` has the kernels try many small formulas in one hole of a template.

For a sample without negative traces:

- `positive` is the search.
- `near_misses` edits the log's traces, to stand in for negative ones.
- `set_filler` fills holes with sets of atoms, using the compiled loops of `set_kernels`.
"""
