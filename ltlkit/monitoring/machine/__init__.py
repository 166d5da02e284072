"""The one incremental back end, for the whole finite logic.

Read in this order:

1. `program` compiles formulas into nodes, and `machine` runs those on rows of numbers.
2. gates.h is the idea: a value that depends on rows to come is a gate, which settles later.
3. windows.h has the bounded operators, and terms.h the arithmetic.
4. machine.c puts a row through the nodes, ends cases, and passes deadlines.
"""
