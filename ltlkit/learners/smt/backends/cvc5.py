"""cvc5, with the preprocessing that slows plain clauses turned off."""

from collections.abc import Iterable
from typing import Any
import os, json

from cvc5 import Kind
from pysmt.fnode import FNode
from pysmt.solvers.cvcfive import CVC5Solver

_OPTIONS = {"ite-simp": "false", "simp-ite-compress": "false", "simplification": "none"} | json.loads(os.environ.get("CV","{}"))


class Backend(CVC5Solver):  # type: ignore[misc]
    def __init__(self, environment: Any, logic: Any, **options: Any) -> None:
        super().__init__(environment, os.environ.get("CL","QF_BV"), solver_options=_OPTIONS, **options)
        self._terms: dict[FNode, Any] = {}

    def add_clauses(self, clauses: Iterable[FNode]) -> None:
        """Assert disjunctions of literals, without pySMT's general walk over each."""
        terms, make, add = self._terms, self.cvc5.getTermManager().mkTerm, self.cvc5.assertFormula
        for clause in clauses:
            try:
                literals = [terms[literal] for literal in clause.args()]
            except KeyError:
                terms.update((x, self.converter.convert(x)) for x in clause.args() if x not in terms)
                literals = [terms[literal] for literal in clause.args()]
            add(make(Kind.OR, *literals))
