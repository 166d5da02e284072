"""The learners `exact`, `maxsat` and `robust`, which prove least size with a SAT or SMT solver.

They describe "a formula of n nodes that fits these traces" as Boolean constraints, and ask a solver
through pySMT for n = 1, 2, ... docs/explanation/encoding.md maps the paper's constraints to
functions.

Read in this order:

- learners.py: the three learners, and what each accepts.
- minimise.py: the loop over sizes and losses.
- encoding.py: the whole encoding, with its selection, group and user constraints.
- syntax.py, semantics.py: what spells a formula, and what that formula means on a trace.
- shape.py, operators.py: what makes a formula fill a template, and which operators it may have.
- cardinality.py: the limits on flips and on the loss.
- symmetry.py, rewrites.py, needed.py: constraints that only save time.
- nearby.py: a short cut to a valid formula, by editing those that the solver proposed in vain.
- closure.py: the proof that no formula of any size fits, which ends the loop.
- solver.py, catalogue.py, backends/: the link to pySMT, the installed solvers, and faster adapters.
"""
