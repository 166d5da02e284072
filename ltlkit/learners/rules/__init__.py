"""The `rules` learner: a short list of readable rules. The search itself is in `ltlkit.rules`.

Read `learner`, the plugin, and then what it makes of the driver's rulebooks:

- `labelled` is for traces of both classes. `few_traces` decides where those are too few.
- `mined` is for a log without negative traces. `fillings` lists those of `--template` that hold
  there, and `redundancy` drops the ones that follow from others.
- `long_runs` is for a few long runs without labels.
- `answers` makes candidates of them.
"""
