"""What the user gets back from learning."""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

from ltlkit.automata.decide import Witness
from ltlkit.checking.judge import Repair
from ltlkit.logic.formula import Formula
from ltlkit.logic.printer import formula_json
from ltlkit.logic.spec import Rule, Spec
from ltlkit.logic.templates import Fillings, first_match, split_into_rules
from ltlkit.problem.knowledge.changes import Change, changes_in
from ltlkit.problem.noise.model import Noise
from ltlkit.problem.problem import Problem, format_loss
from ltlkit.runtime.display import Displayed
from ltlkit.runtime.errors import counted
from ltlkit.session.evidence import READABLE_TREE_SIZE, LearnedRule, holes_json, measure_rules
from ltlkit.session.held_out import HeldOut
from ltlkit.session.spelling import Speller
from ltlkit.traces.sample import Trace

Status = Literal["minimal", "found", "none", "unknown"]


@dataclass(frozen=True)
class Alternative:
    formula: Formula
    loss: float
    weight: float | None = None
    """Its share of the probability of the formulas listed, if the learner gives probabilities."""

    def to_json(self, dialect: str | None = None) -> dict[str, Any]:
        return formula_json(self.formula, dialect) | {"loss": self.loss, "weight": self.weight}


@dataclass(frozen=True)
class Question:
    """A short trace on which the two most probable formulas differ, for the user to label."""

    trace: Witness
    satisfies_formula: bool
    """Whether the best formula accepts it; the runner-up does the opposite."""


@dataclass(frozen=True, kw_only=True)
class Result(Displayed):
    """`minimal` and `none` are proved; `found` is valid but unproved; `unknown` is neither."""

    status: Status
    reason: str
    """What was proved, or why the search ended."""
    learner: str
    solver: str | None
    seconds: float
    """Learning time, without start-up and reading."""
    formula: Formula | None = None
    spec: Spec | None = field(default=None, repr=False)
    """The formula as a spec file holds it: with the definitions, and as named rules if the learner
    gave rules or if an unproved formula is a conjunction of several. Each rule has its familiar
    spelling, if there is one."""
    loss: float | None = None
    misclassified: tuple[str, ...] = ()
    """The ids of the traces that do not fit."""
    repairs: tuple[Repair, ...] = ()
    """The fewest flips that make the other traces fit."""
    ambiguous: int = 0
    """The number of traces whose estimates include both verdicts."""
    alternatives: tuple[Alternative, ...] = ()
    """The runners-up that `top` asks for, best first; no two are equivalent."""
    weight: float | None = None
    """The share of the probability that `formula` has among those listed, if there are scores."""
    question: Question | None = None
    frontier: tuple[Alternative, ...] = ()
    """The best formula found at each size that beats all smaller ones, valid or not."""
    lower_bound: int | None = None
    """Nothing smaller fits, in the learner's measure of size."""
    warnings: tuple[str, ...] = ()
    answers: tuple[Trace, ...] = field(default=(), repr=False)
    """The traces that were asked about, each with the label that it got."""
    failed: bool = False
    """Whether the learner raised an error or died."""
    noise: Noise | None = None
    """What looks wrong with the sample, if anything does and the learner was left to judge."""
    held_out: HeldOut | None = None
    """With `validate`, how the answer is likely to fare on new traces."""
    problem: Problem | None = field(default=None, repr=False, compare=False)
    """What the learner was asked, with every default filled in."""
    is_rulebook: bool = field(default=False, repr=False)
    """Whether the learner answered with rules, rather than with one formula."""
    has_noisy_rival: bool = field(default=False, repr=False)
    """Whether `--noisy` would give another answer; a warning then says so."""
    memorises: bool = field(default=False, repr=False)
    """Whether the formula is longer than the labels that it explains; a warning then says so."""
    keeps_operators: bool = field(default=True, repr=False)
    """Whether the user chose the operators, so that a familiar spelling has to keep to them."""
    as_learned: tuple[Rule, ...] = field(default=(), repr=False)
    """The rules of `spec` as the learner spelt them, if any of them is spelt otherwise there."""

    def __bool__(self) -> bool:
        return self.formula is not None

    def __str__(self) -> str:
        """Sum the result up in one line; `repr` has every field."""
        if self.formula is None:
            return f"{self.status}: {self.reason}"
        answer = str(self.formula)
        if self.formula.tree_size >= READABLE_TREE_SIZE:
            rules = counted(len(self.spec.rules) if self.spec else 1, "rule")
            answer = f"{rules} of tree size {self.tree_size}"
        return f"{self.status}: {answer} (loss {format_loss(self.loss or 0)})"

    @property
    def size(self) -> int | None:
        return self.formula.size if self.formula else None

    @property
    def tree_size(self) -> int | None:
        return self.formula.tree_size if self.formula else None

    @property
    def parts(self) -> tuple[Rule, ...]:
        """The rules of the answer, without their counts."""
        if not (self.formula and self.problem):
            return ()
        if self.spec and self.is_rulebook:
            return self.as_learned or self.spec.rules
        parts = [self.formula] if self.problem.template else split_into_rules(self.formula)
        return tuple(Rule(None, part) for part in parts)

    @cached_property
    def rules(self) -> tuple[LearnedRule, ...]:
        """The answer rule by rule, each with a sentence and counts. It is computed on first use."""
        if not (self.formula and self.problem):
            return ()
        stability = self.held_out.stability if self.held_out else {}
        rules = measure_rules(
            self.parts, self.problem, Speller(self.problem, self.keeps_operators).familiar
        )
        return tuple(replace(rule, stability=stability.get(rule.formula)) for rule in rules)

    def respelt(self, *, keeps_operators: bool) -> "Result":
        """Give the rules of the spec their familiar spellings. `formula` stays as it is."""
        if not (self.spec and self.problem):
            return self
        spec = Speller(self.problem, keeps_operators).respelt(self.spec)
        pairs = zip(spec.rules, self.spec.rules, strict=True)
        as_learned = (
            () if spec == self.spec else tuple(Rule(new.name, old.formula) for new, old in pairs)
        )
        return replace(self, spec=spec, keeps_operators=keeps_operators, as_learned=as_learned)

    @property
    def holes(self) -> Fillings | None:
        """What fills each hole of the template; in a rulebook, of its first new rule."""
        if not (self.formula and self.problem and self.problem.template):
            return None
        whole = first_match(self.problem.template, self.formula)
        return whole or next((rule.holes for rule in self.rules if rule.holes), whole)

    @cached_property
    def changes(self) -> tuple[Change, ...] | None:
        """How the answer differs from the spec of `--from`, if one was given."""
        if not (self.spec and self.problem and self.problem.from_spec):
            return None
        return changes_in(self.spec.rules, self.problem)

    def to_json(self, dialect: str | None = None) -> dict[str, Any]:
        changes = self.changes
        return formula_json(self.formula, dialect) | {
            "status": self.status,
            "reason": self.reason,
            "loss": self.loss,
            "misclassified": list(self.misclassified),
            "repairs": [asdict(repair) for repair in self.repairs],
            "noise": self.noise and self.noise.to_json(),
            "held_out": self.held_out and self.held_out.to_json(),
            "ambiguous": self.ambiguous,
            "alternatives": [other.to_json(dialect) for other in self.alternatives],
            "spec": self.spec and self.spec.text(dialect),
            "rules": [rule.to_json(dialect) for rule in self.rules],
            "holes": holes_json(self.holes, dialect),
            "changes": None if changes is None else [one.to_json(dialect) for one in changes],
            "weight": self.weight,
            "question": self.question and asdict(self.question),
            "frontier": [other.to_json(dialect) for other in self.frontier],
            "lower_bound": self.lower_bound,
            "warnings": list(self.warnings),
            "learner": self.learner,
            "solver": self.solver,
            "seconds": self.seconds,
        }


@dataclass(frozen=True)
class Progress:
    """Passed to the `progress` callback of `learn` several times a second."""

    seconds: float
    size: int | None
    """The size being tried."""
    loss: float | None
    """The least loss of any candidate so far."""
    fold: int | None = None
    """While validating, the number of the fold that is held out, from 1."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during learning. `result` holds the best answer so far."""

    def __init__(self, result: Result) -> None:
        super().__init__("interrupted")
        self.result = result
