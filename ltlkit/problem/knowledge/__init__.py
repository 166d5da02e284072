"""What the user already knows: `--template`, `--from`, `--implies` and `--implied-by`.

A learner has to search within a template itself. The other three flags are met by running a
learner on changed problems, so the built-in learners get them from here. Read in this order:

- `atoms` matches the flags' atoms with the sample's.
- `conflicts` finds the traces that no answer can fit, without a search.
- `proofs` proves an implication, or gives a trace that refutes it.
- `implications` runs a learner until its answer passes those proofs.
- `repair` tries small edits of an old spec, and then runs a learner on what it leaves open.
  `noisy_repair` does so when labels may be wrong.
- `changes` compares the answer with the old spec.
- `wrapper` puts these together, for a learner to call.
"""
