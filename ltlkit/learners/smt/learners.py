"""The learners `exact`, `maxsat` and `robust`, which share one encoding and one search loop."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from types import MappingProxyType

from ltlkit.learners.smt.catalogue import DEFAULT_SOLVER
from ltlkit.learners.smt.semantics import ENCODED_OPERATORS
from ltlkit.problem.knowledge.wrapper import with_knowledge
from ltlkit.problem.learner import Candidate
from ltlkit.problem.problem import Problem


class SmtLearner:
    """The learners differ in the problems that they take; the encoding adapts to each."""

    supports = frozenset(
        {"require", "operators", "solver", "lassos", "templates", "repair", "implications"}
        | {"proofs"}
    )
    supported_operators = ENCODED_OPERATORS
    measure = "size"
    option_names = ()
    defaults: Mapping[str, object] = MappingProxyType({"solver": DEFAULT_SOLVER})

    def prepare(self, problem: Problem) -> None:
        """Load the solver and the encoding before the run starts."""
        # Imported late, so that listing the learners loads no solver.
        from ltlkit.learners.smt.solver import load_adapter

        load_adapter(problem.solver or DEFAULT_SOLVER)
        import_module("ltlkit.learners.smt.minimise")

    def learn(self, problem: Problem) -> Iterator[Candidate]:
        """Yield valid formulas, and mark the one that is proved smallest."""
        from ltlkit.learners.smt.encoding import Encoding
        from ltlkit.learners.smt.minimise import minimise

        return with_knowledge(problem, lambda posed: minimise(Encoding(posed)), self.measure)


class Exact(SmtLearner):
    """SAT: a formula of least size that fits every trace."""


class MaxSat(SmtLearner):
    """MaxSAT, as in Flie: a formula of least size, with some labels wrong."""

    supports = Exact.supports | {"max_loss"}


class Robust(SmtLearner):
    """Pseudo-Boolean optimisation: a formula of least size, with values flipped or lost."""

    supports = MaxSat.supports | {"flips", "unknowns", "noisy"}
    defaults = MappingProxyType({**MaxSat.defaults, "flips": 1})
