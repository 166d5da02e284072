"""Finds a rulebook: a short conjunction of readable rules. Nothing here is a proof.

    proposers  ->  pool  ->  selection under an objective  ->  tuning of numbers

Scores and prices are description lengths in nats, which problem/cost.py explains. Read in this
order:

1. `objective` says what the rules have to explain. For a log without negative traces that is
   `log_objective`, with the `near_misses` that stand in for them. `admission` says which rules a
   log may have at all, and `norms` finds the plain ones that a group of its cases breaks.
   `shuffles` is the objective for rules about a log's attributes.
2. `pool` evaluates each proposal once, and `selection` picks the rulebook of least score.
3. `proposer` is the interface of a source of rules, and `proposers` has the sources.
4. `driver` is the loop, and `plan` gives it the parts that suit a problem. `scout` lends it
   to the learners that seek a single formula.
5. `numbers` has the tuner, and all else about thresholds and bounds.
6. `long_runs` has the objective and the proposer for a few long runs.
"""
