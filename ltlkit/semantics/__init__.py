"""The value of a formula on a sample.

`algebra.py` gives every operator its meaning, in terms of a few core ones. `bits.py` computes those
on all steps of a sample at once, and `kleene.py` does so where values are unknown. `clock.py`
finds the steps in the window of a bound. `loops.py` has what bounds and the past need on lassos.
`unfinished.py` rewrites a formula for traces that may go on, and `reset.py` for a reset.

`comparisons.py` computes comparisons, and `texts.py` has those that are about text. `terms.py`
computes their sides from raw columns, which `lookup.py` finds by name. `carried.py` has the terms
that read earlier steps: `prev`, `latest`, `count` and `diff`.
`definitions.py` gives a sample all the atoms that a spec needs. `tolerance.py` finds where an error
in the readings could turn a comparison.

`pairs.py` computes the operators whose goal has `activation(x)`, with `two_steps.py`.

`robustness.py` tells by how much a formula holds. It takes its temporal operators from
`lattice.py`, which has them for values that are not bits.
"""
