"""cvc5, with the preprocessing that slows plain clauses turned off."""

from collections.abc import Iterable
from typing import Any

from cvc5 import Kind
from pysmt.fnode import FNode
from pysmt.solvers.cvcfive import CVC5Solver

# The justification heuristic, which cvc5 picks for some logics, is ten times slower on counters.
_OPTIONS = {"decision": "internal", "sat-solver": "minisat", "simplification": "none"}


class Backend(CVC5Solver):  # type: ignore[misc]
    def __init__(self, environment: Any, logic: Any, **options: Any) -> None:
        super().__init__(environment, "QF_UF", solver_options=_OPTIONS, **options)
        self._terms: dict[FNode, Any] = {}

    def add_clauses(self, clauses: Iterable[FNode]) -> None:
        """Assert disjunctions of literals, without pySMT's general walk over each."""
        terms, make, add = self._terms, self.cvc5.getTermManager().mkTerm, self.cvc5.assertFormula
        for clause in clauses:
            try:
                literals = [terms[literal] for literal in clause.args()]
            except KeyError:
                new = (literal for literal in clause.args() if literal not in terms)
                terms.update((literal, self.converter.convert(literal)) for literal in new)
                literals = [terms[literal] for literal in clause.args()]
            add(make(Kind.OR, *literals))
