"""The one incremental back end, for the whole finite logic.

Read in this order:

1. `rails` turns formulas into `nodes`, `program` lists those, and `machine` runs them on rows.
2. gates.h is the idea: a value that depends on rows to come is a gate, which settles later.
3. windows.h has the bounded operators, terms.h the arithmetic, and `pairs` with pairs.h
   the comparisons between an activation and its goal. `kinds` tells which terms are times.
4. machine.c puts a row through the nodes, ends cases, and passes deadlines.
"""
