"""cvc5, with the preprocessing that slows plain clauses turned off."""

from collections.abc import Iterable
from typing import Any

import cvc5
from pysmt.fnode import FNode
from pysmt.solvers.cvcfive import CVC5Converter, CVC5Solver
from pysmt.solvers.solver import Solver

_LOGIC = "QF_UF"
# The justification heuristic, which cvc5 picks for some logics, is ten times slower on counters.
_OPTIONS = {"decision": "internal", "sat-solver": "minisat", "simplification": "none"}


class Backend(CVC5Solver):  # type: ignore[misc]
    def __init__(self, environment: Any, logic: Any, **options: Any) -> None:
        # This replaces the constructor of pySMT's class, which has the solver make the terms.
        # From cvc5 1.5 on, only a term manager can.
        Solver.__init__(self, environment, _LOGIC, solver_options=_OPTIONS, **options)
        manager = cvc5.TermManager()
        self.cvc5, self.logic_name = cvc5.Solver(manager), _LOGIC
        self.cvc5.setLogic(_LOGIC)
        self.options(self)
        self.converter = CVC5Converter(environment, manager)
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
            add(make(cvc5.Kind.OR, *literals))
