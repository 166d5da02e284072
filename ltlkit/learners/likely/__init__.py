"""The `likely` learner: it ranks formulas by how probable they are, given a noisy sample.

docs/explanation/likely.md is the user's guide. Read in this order:

- model.py: the idea, a worked example, and the two scores of a formula.
- prior.py: how probable a formula is before any trace is seen.
- markov.py: how probable a clean trace is, and a test of that assumption.
- noise.py: how probable each way to flip cells is.
- table.py, kernels.py: the sum over all that a trace may have been, as a compiled loop.
- rates.py: the rates of the Markov model that suit a formula best.
- ranking.py: the best formulas so far, and their final order.
- screen.py: which formulas get scored.
- learner.py: the class that the registry loads.
"""
