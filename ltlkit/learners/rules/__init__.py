"""The `rules` learner: a short list of readable rules. The search is in rules/.

Read `learner`, which also handles samples with both classes, and then `positive` for the others.
`numbers` does both with thresholds and time bounds, and `templates` with `--template`.
"""
