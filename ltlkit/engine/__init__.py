"""The compiled engine: it finds the formulas that fit a sample well, quickly.

Only formulas and plain numbers cross its interface:

    enumerator = Enumerator(problem)
    for formula, score, cost in enumerator.formulas(5, enumerator.objective(), below=3):
        ...  # each formula of tree size 5 that misses fewer than 3 traces
    front = ParetoFront(problem, costs_are_exact=enumerator.is_exact)
    larger = list(Grower(enumerator, front).explore(0))

Read `enumerator`, the interface, first. Then, from the bottom up:

1. `layout` packs the traces into machine words.
2. `gates` describes each operator as one of a few loops over those words.
3. `kernels` has the loops, in C.
4. `engine` owns the memory and the threads that the kernels use.
5. `store` keeps the small formulas with their values.
6. `exhaustive` goes through all formulas of a larger size, and `instances` through those that
   have the shape of a user's template.
7. `patterns` grows conjunctions of stored formulas that occur only in negative traces.
8. `front` keeps the best formulas found, and `growers` builds those too large to enumerate.
"""

from ltlkit.engine.gates import OPERATORS

__all__ = ["OPERATORS", "SUPPORTED_FEATURES"]

SUPPORTED_FEATURES = frozenset({"max_loss", "flips", "unknowns", "require", "operators", "memory"})
"""The features of a problem that the engine honours, for a learner's `supports`."""
