"""The plugin class of `likely`. It imports the rest late, so that listing learners is fast."""

from collections.abc import Iterator
from importlib import import_module
from types import MappingProxyType

from ltlkit import enumeration
from ltlkit.learning.learner import Candidate
from ltlkit.learning.problem import Problem
from ltlkit.native.library import load_library


class Likely:
    """The most probable formula given the noise, with runners-up and their weights."""

    supports = enumeration.SUPPORTED_FEATURES | {"templates"}
    supported_operators = enumeration.OPERATORS
    option_names = ()
    defaults = MappingProxyType({"max_loss": 1, "top": 4})

    def prepare(self, problem: Problem) -> None:
        """Load the code and the kernels, so that this does not count against the time limit."""
        import_module("ltlkit.learners.likely.screening")
        load_library()

    def learn(self, problem: Problem) -> Iterator[Candidate]:
        """Yield the most probable formulas, with their scores."""
        from ltlkit.learners.likely.screening import Screening

        return Screening(problem).run()
