"""The `search` learner: finds a small formula fast, and proves it smallest where that is cheap.

Read `learner`, the plugin, and then `strategy`, which divides the effort between growing large
formulas and trying all small ones. `prover` does the latter, size by size. On a large sample,
`working_set` runs all this on a few of the traces. `noise_watch` ends a search that only
memorises. The formulas come from `ltlkit.engine`.
"""
