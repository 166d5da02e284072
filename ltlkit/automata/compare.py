"""`equivalent` and `satisfiable`: complete decisions, for traces of every length.

On infinite traces a witness is a lasso, which is short but need not be a shortest one.
"""

import logging
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

from ltlkit.automata.automaton import load_diagrams, memory_limit
from ltlkit.automata.background import Background, read_question
from ltlkit.automata.decide import Finder, Limits, Witness, same
from ltlkit.automata.lookalikes import fingerprinter
from ltlkit.automata.rule_by_rule import witness_rule_by_rule
from ltlkit.logic.formula import FALSE, TRUE, Formula, atom, conjunction
from ltlkit.logic.spec import SpecLike
from ltlkit.logic.templates import split_into_rules
from ltlkit.runtime.display import Displayed
from ltlkit.runtime.isolation import within
from ltlkit.semantics.algebra import interpret
from ltlkit.traces.random_traces import random_test_traces

log = logging.getLogger("ltlkit")

Relation = Literal["equivalent", "stronger", "weaker", "incomparable"]

_FEW_RULES = 8
_NODES_FOR_ALL_RULES = 500_000
"""If more than a few rules outgrow this together, they are taken one at a time."""
_SMALL_PAIR_SIZE = 40
"""Two formulas with at most this many subformulas in all are cheap to compare as they are."""
_MAX_SHARED_TREE_SIZE = 40
"""Larger subformulas are not shared, as the proof might cost as much as the whole comparison."""
_FINGERPRINT_TRACES = 256
"""Enough random traces to tell most inequivalent subformulas apart without a proof."""


class _Goal(NamedTuple):
    """What a trace has to satisfy, and what to violate."""

    kept: Formula
    broken: Formula


@dataclass(frozen=True)
class Equivalence(Displayed):
    """How two formulas relate. It is true if they are equivalent."""

    only_left: Witness | None
    """A shortest trace that satisfies the first formula and not the second."""
    only_right: Witness | None
    atoms: tuple[str, ...]
    infinite: bool = False

    @property
    def relation(self) -> Relation:
        """How the first formula relates to the second: it is stronger if it implies it."""
        if self.only_left:
            return "incomparable" if self.only_right else "weaker"
        return "stronger" if self.only_right else "equivalent"

    @property
    def equivalent(self) -> bool:
        return self.witness is None

    @property
    def witness(self) -> Witness | None:
        """A shortest trace on which the formulas differ."""
        return min(filter(None, [self.only_left, self.only_right]), key=len, default=None)

    @property
    def loop(self) -> int | None:
        """On infinite traces, the step of `witness` that comes after its last."""
        return self.witness.loop if self.witness else None

    def __bool__(self) -> bool:
        return self.equivalent

    def to_json(self) -> dict[str, Any]:
        keys = ("equivalent", "relation", "witness", "only_left", "only_right")
        return _json(self, keys)


@dataclass(frozen=True)
class Satisfiability(Displayed):
    """It is true if some trace satisfies the formula."""

    witness: Witness | None
    """A shortest trace that satisfies the formula."""
    counterexample: Witness | None
    """A shortest trace that violates it."""
    atoms: tuple[str, ...]
    infinite: bool = False

    @property
    def loop(self) -> int | None:
        """On infinite traces, the step of `witness` that comes after its last."""
        return self.witness.loop if self.witness else None

    @property
    def satisfiable(self) -> bool:
        return self.witness is not None

    @property
    def valid(self) -> bool:
        return self.counterexample is None

    def __bool__(self) -> bool:
        return self.satisfiable

    def to_json(self) -> dict[str, Any]:
        keys = ("satisfiable", "valid", "witness", "counterexample")
        return _json(self, keys)


def _json(result: Equivalence | Satisfiability, keys: tuple[str, ...]) -> dict[str, Any]:
    """Give these fields, and any `loops` and `values` of the witnesses, each under its key."""
    fields = {key: getattr(result, key) for key in keys}
    witnesses = {key: field for key, field in fields.items() if isinstance(field, Witness)}
    if result.infinite:
        loops = {key: witness.loop for key, witness in witnesses.items()}
        fields |= {"infinite": True, "loop": result.loop, "loops": loops}
    values = {key: witness.values for key, witness in witnesses.items() if witness.values}
    return fields | {"values": values} if values else fields


def equivalent(
    left: SpecLike,
    right: SpecLike,
    *,
    assume: SpecLike | None = None,
    events: bool = False,
    infinite: bool = False,
    timeout: float | None = None,
    dialect: str | None = None,
) -> Equivalence:
    """Compare two specs on all traces that satisfy `assume`. A limit raises LimitError.

    With `events`, only traces with one event a step count. The traces are finite, unless
    `infinite` is given or a spec is marked so.
    """
    specs = [left, right, TRUE if assume is None else assume]
    formulas, background = read_question(specs, dialect, events, infinite)
    result = within(timeout, partial(_compare, background, *formulas), load_diagrams)
    if result and assume is not None:
        given = background.expand(formulas[-1]) & background.assumption(formulas[-1])
        if same(given, FALSE, infinite=background.infinite):
            log.warning("no trace satisfies --assume, so any two formulas are equivalent")
    return result


def satisfiable(
    spec: SpecLike,
    *,
    events: bool = False,
    infinite: bool = False,
    timeout: float | None = None,
    dialect: str | None = None,
) -> Satisfiability:
    """Decide whether some trace satisfies a spec, and whether all do.

    `events` and `infinite` are as for `equivalent`. A limit raises LimitError.
    """
    (formula,), background = read_question([spec], dialect, events, infinite)
    return within(timeout, partial(_decide, background, formula), load_diagrams)


@memory_limit()
def _compare(background: Background, left: Formula, right: Formula, assume: Formula) -> Equivalence:
    """Search, in each direction, for a trace that satisfies `assume` and just one formula."""
    written = left & right & assume
    first, second, given = map(background.expand, (left, right, assume))
    second = _share_subformulas(second, like=first, infinite=background.infinite)
    goals = _Goal(first & given, second), _Goal(second & given, first)
    only_left, only_right = _witnesses(goals, background, written)
    return Equivalence(only_left, only_right, background.atoms_shown(written), background.infinite)


@memory_limit()
def _decide(background: Background, formula: Formula) -> Satisfiability:
    """Search for a trace that satisfies the formula, and for one that violates it."""
    holds = background.expand(formula)
    witness, counterexample = _witnesses(
        (_Goal(holds, FALSE), _Goal(TRUE, holds)), background, formula
    )
    atoms = background.atoms_shown(formula)
    return Satisfiability(witness, counterexample, atoms, background.infinite)


def _witnesses(
    goals: tuple[_Goal, ...], background: Background, written: Formula
) -> list[Witness | None]:
    """Find a shortest trace for each goal, over the atoms of the formula as it was written."""
    from oxidd.util import DDMemoryError

    # Sharing subformulas may have dropped a comparison, which the witness still has to show.
    every_test = conjunction(map(atom, background.expand(written).comparisons)) | TRUE

    def with_background(goal: Formula) -> Formula:
        return goal & background.assumption(goal) & every_test

    questions = [with_background(goal.kept & ~goal.broken) for goal in goals]
    rules = [(split_into_rules(goal.kept), split_into_rules(goal.broken)) for goal in goals]
    has_many_rules = any(len(kept) + len(broken) > _FEW_RULES for kept, broken in rules)
    limits = Limits(nodes=_NODES_FOR_ALL_RULES) if has_many_rules else None
    infinite = background.infinite
    try:
        finder = Finder(*questions, limits=limits, infinite=infinite)
        found = list(map(finder.witness, questions))
    except DDMemoryError:
        if not has_many_rules:
            raise
        found = [witness_rule_by_rule(*pair, with_background, infinite=infinite) for pair in rules]
    return [background.translate(witness, written) for witness in found]


def _share_subformulas(formula: Formula, like: Formula, infinite: bool) -> Formula:
    """Rewrite `formula` to use subformulas of `like`, where they are easily proved equivalent.

    Identical subformulas share their state variables, which keeps the joint automaton small.
    Circuit checkers call this sweeping. A proof is tried only for two subformulas with the same
    fingerprint, that is, the same truth values on some random traces.
    """
    both = formula & like
    if both.size <= _SMALL_PAIR_SIZE:
        return formula
    traces = random_test_traces(both.atoms, _FINGERPRINT_TRACES)
    fingerprints = interpret(both, fingerprinter(traces, infinite=infinite))
    shared = set(like.subformulas())
    by_fingerprint = {fingerprints[part]: part for part in reversed(like.subformulas())}

    def visit(part: Formula, args: list[Formula]) -> Formula:
        """Rebuild `part` on its new operands, or swap it for a proved equivalent from `like`."""
        rebuilt = part.with_args(*args)
        candidate = by_fingerprint.get(fingerprints[part])
        if candidate is None or rebuilt in shared:
            return rebuilt
        if max(candidate.tree_size, part.tree_size) > _MAX_SHARED_TREE_SIZE:
            return rebuilt
        is_proved = same(candidate, rebuilt, at_every_step=True, infinite=infinite)
        return candidate if is_proved else rebuilt

    return formula.fold(visit)[formula]
