"""The plugin class of `likely`. It imports the rest late, so that listing learners is fast."""

from collections.abc import Iterator
from importlib import import_module
from types import MappingProxyType

from ltlkit import engine
from ltlkit.native.library import load_library
from ltlkit.problem.learner import Candidate
from ltlkit.problem.problem import Problem


class Likely:
    """The most probable formula given the noise, with runners-up and their weights."""

    supports = engine.SUPPORTED_FEATURES | {"templates"}
    supported_operators = engine.OPERATORS
    option_names = ()
    defaults = MappingProxyType({"max_loss": 1, "top": 4})

    def prepare(self, problem: Problem) -> None:
        """Load the code and the kernels, so that this does not count against the time limit."""
        import_module("ltlkit.learners.likely.screen")
        load_library()

    def learn(self, problem: Problem) -> Iterator[Candidate]:
        """Yield the most probable formulas, with their scores."""
        from ltlkit.learners.likely.screen import Screening

        return Screening(problem).run()
