"""The one model of noise, whose rates are found and not declared. Read in this order:

- `model` has the rates.
- `stretches` cuts long traces into pieces, each of which has few faults.
- `suspects` measures how well each source of noise could account for the traces that do not fit.
- `fit` weighs the suspects, and gives the most probable rates.
- `sentence` says them in English, and `window` turns them into `--flips` and `--uncertain`.
"""
