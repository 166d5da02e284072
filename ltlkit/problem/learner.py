"""The plugin interface."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import isfinite
from typing import Protocol

from ltlkit.logic.formula import Formula, Op
from ltlkit.logic.spec import Rule, Spec
from ltlkit.logic.vocabulary import CLASSIC_OPERATORS
from ltlkit.problem.noise.model import Noise
from ltlkit.problem.problem import Problem

FEATURES = {
    "noisy": "--noisy",
    "max_loss": "--max-loss",
    "flips": "--flips and --uncertain",
    "unknowns": "unknown values",
    "require": "--require",
    "operators": "--operators",
    "solver": "--solver",
    "unlabelled": "unlabelled traces",
    "memory": "--memory",
    "max_rules": "--max-rules",
    "declare": "--declare and .decl output",
    "signals": "--signals",
    "bounds": "--bounds",
    "lassos": "lassos",
    "unfinished": "--unfinished",
    "templates": "--template",
    "template_numbers": "a bound or a number hole in --template",
    "repair": "--from",
    "implications": "--implies and --implied-by",
    "proofs": "--prove",
    "confidence": "--confidence",
    "outputs": "--outputs",
}
"""What a learner may list in `supports`, each with the words that a refusal uses for it."""


@dataclass(frozen=True)
class Candidate:
    """A formula that a learner proposes. The referee checks it before anyone sees it."""

    formula: Formula
    minimal: bool = False
    """Set once it is proved that no smaller formula, nor one as small with less loss, is valid."""
    score: float | None = None
    """Minus the log of its probability, up to a constant. It ranks candidates in place of size."""
    reason: str | None = None
    """What the learner can say for it, if that is less than `minimal`."""
    rules: tuple[Rule, ...] = ()
    """The formula as the conjunction of named rules, to be shown and written one a line."""
    noise: Noise | None = None
    """What the learner found wrong with the sample, if it judged that itself."""

    def __post_init__(self) -> None:
        if not isinstance(self.formula, Formula):
            raise TypeError(f"a candidate needs a Formula, not {self.formula!r}; use ltlkit.parse")
        if self.score is not None and not isfinite(self.score):
            raise ValueError(f"a score must be finite, not {self.score}")
        if self.rules and Spec(self.rules).formula is not self.formula:
            raise ValueError("the formula of a candidate with rules must be Spec(rules).formula")


Learn = Callable[[Problem], Iterator[Candidate]]
"""The `learn` method of a learner."""


class Learner(Protocol):
    """A class in the entry-point group `ltlkit.learners`; its docstring describes it.

    It may also have:
    - `measure`, "size" or "tree_size" (the default): what it minimises and `max_size` limits;
    - `supported_operators`, the operators that it can learn with;
    - `defaults`, its own values for the options that the user leaves out;
    - `option_names`, the keys that `problem.options` may have;
    - `prepare(problem)`, for start-up work such as imports;
    - `shows_trade_offs = True`, to be run for its near misses even when no formula can be valid.
    """

    @property
    def supports(self) -> frozenset[str]:
        """The `FEATURES` that it honours."""

    def learn(self, problem: Problem) -> Iterator[Candidate]:
        """Yield candidates as they are found; raise NoFormula on proving that there is none."""


def measure_of(learner: Learner) -> str:
    """Name the attribute of a formula that this learner minimises."""
    return getattr(learner, "measure", "tree_size")


def operators_of(learner: Learner) -> frozenset[Op]:
    """Give the operators that this learner can be asked to use."""
    return frozenset(getattr(learner, "supported_operators", CLASSIC_OPERATORS))
