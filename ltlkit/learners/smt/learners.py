"""`exact`, `maxsat` and `robust`."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from types import MappingProxyType

from ltlkit.learners.smt.catalogue import DEFAULT_SOLVER
from ltlkit.learning.learner import Candidate
from ltlkit.learning.problem import Problem


class SmtLearner:
    """The learners differ in the problems that they take; the encoding adapts to each."""

    supports = frozenset({"require", "operators", "solver"})
    measure = "size"
    option_names = ()
    defaults: Mapping[str, object] = MappingProxyType({"solver": DEFAULT_SOLVER})

    def prepare(self, problem: Problem) -> None:
        # Imported late, so that listing the learners loads no solver.
        from ltlkit.learners.smt.solver import backend

        backend(problem.solver or DEFAULT_SOLVER)
        import_module("ltlkit.learners.smt.minimise")

    def learn(self, problem: Problem) -> Iterator[Candidate]:
        from ltlkit.learners.smt.encoding import Encoding
        from ltlkit.learners.smt.minimise import minimise

        return minimise(Encoding(problem))


class Exact(SmtLearner):
    """SAT: a formula of least size that fits every trace."""


class MaxSat(SmtLearner):
    """MaxSAT, as in Flie: a formula of least size, with some labels wrong."""

    supports = Exact.supports | {"max_loss"}


class Robust(SmtLearner):
    """Pseudo-Boolean optimisation: a formula of least size, with values flipped or lost."""

    supports = MaxSat.supports | {"flips", "unknowns"}
    defaults = MappingProxyType({**MaxSat.defaults, "flips": 1})
