"""The built-in learners. Each is a plugin (see `problem.learner`), and none imports another.

- `search` enumerates small formulas and grows large ones. It is the default; read it first.
- `likely` ranks the formulas from the same enumeration by their probability under noise.
- `smt` has `exact`, `maxsat` and `robust`, which give the problem to a solver.
"""
