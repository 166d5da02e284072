"""Draws labelled traces of a spec, for `generate` and for experiments. Read in this order:

- `generate` makes a sample, and adds the noise that was asked for.
- `sampler` draws traces in proportion to the counts of an automaton's states.
- `rulewise` draws near misses and event logs, one rule at a time.
- `walks` takes over where there are too many states to list.
"""
