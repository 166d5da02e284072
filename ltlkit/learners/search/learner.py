"""The plugin class of `search`. It imports the rest late, so that listing learners is fast."""

from collections.abc import Iterator
from importlib import import_module

from ltlkit import engine
from ltlkit.learners.search.working_set import on_a_working_set
from ltlkit.logic.formula import Formula
from ltlkit.native.library import load_library
from ltlkit.problem.knowledge.wrapper import with_knowledge
from ltlkit.problem.learner import Candidate
from ltlkit.problem.problem import Problem

_OWN_FEATURES = frozenset({"lassos", "templates", "repair", "implications", "proofs"})


class Search:
    """Enumeration and local search: fast, and of least tree size as far as it can prove."""

    supports = engine.SUPPORTED_FEATURES | _OWN_FEATURES
    supported_operators = engine.OPERATORS
    shows_trade_offs = True
    option_names = ("patience",)

    def prepare(self, problem: Problem) -> None:
        """Load the code and the kernels, so that this does not count against the time limit."""
        import_module("ltlkit.learners.search.strategy")
        import_module("numpy.random")
        load_library()

    def learn(self, problem: Problem) -> Iterator[Candidate]:
        """Yield ever better formulas."""
        from ltlkit.learners.search.strategy import Strategy

        patience = problem.whole_option("patience", 1)

        def search(posed: Problem, valid: Formula | None) -> Iterator[Candidate]:
            strategy = Strategy(posed, patience)
            return strategy.confirm(valid) if valid else strategy.run()

        return with_knowledge(problem, lambda posed: on_a_working_set(posed, search))
