"""The sources of rules. Each is a `Proposer`, and is listed in plan.py.

- `enumerated` proposes rules about atoms, for traces of both classes. `shapes` lists the templates
  that it starts from, and `filler` has the kernels try small formulas in their holes, and grow
  larger triggers.
- `thresholds` proposes rules with thresholds and time bounds, for traces of both classes.
- `literal_sets` proposes rules that hold on a log. `set_filler` fills holes with sets of atoms,
  with the compiled loops of `set_kernels`.
- `attributes` proposes rules about the further columns of a log. `conditions` lists the tests of
  one such column.
- `large_formulas` lends the growers of `search` to `--noisy`.
- `user_templates` fills the templates of `--template`.
"""
