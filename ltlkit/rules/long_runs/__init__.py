"""The rules of a few long runs, which have no labels, stop anywhere and may have noise.

    search  ->  rates of noise  ->  evidence  ->  simplest and strongest forms  ->  the driver

Read in this order:

1. `patterns` says what a rule is here, over `conditions`, and `wording` how it is written.
   `discrete` has the conditions on enumerations and buses, and `resets` deals with a reset.
2. `recording` finds a pattern in the runs, and `search` finds the patterns that are rare.
3. `counts` subtracts the noise, whose `rates` are found from those rare patterns.
4. `evidence` decides whether a pattern never truly occurs, and whether that is more than chance.
5. `proposer` makes rules of those that pass, with `thresholds` and `lasting`.
6. `objective` tells the driver which of them say something new, by `near_miss_numbers`.
"""
