"""Builds formulas that are too large to enumerate, out of small ones. Nothing here is a proof.

Read `grower` first, which runs the five methods in rounds. Then:

1. `chains` grows formulas such as F(a & X F(b & X F c)) and a U (b U c), a link at a time.
2. `local` is a beam search that changes one part of a formula at a time; `moves` lists the changes.
3. `sequences` finds patterns so long that their parts reject no trace, and so escape `chains`.
4. `conjuncts` finds a conjunction of rules, each on the traces that the earlier ones accept.
5. `cover` is a greedy set cover: the last resort, which nearly always fits but is large.

`connectives` joins the parts that the last two find. With a user's template, `refills` takes the
place of all five.
"""
