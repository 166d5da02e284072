"""Operators whose goal compares two steps, as in `F(pay & amount >= activation(amount))`.

Such a goal has no value at a step alone, since it depends on the step from which the operator
looks. The whole operator has one. So `with_pairs` turns it into an atom, which is named by its text
as a comparison is, and the rest of the logic need not know.
"""

from dataclasses import replace
from typing import Any, Self

from ltlkit.logic.bounds import Bound
from ltlkit.logic.comparisons import Arithmetic, Carried, Comparison, Term, parts_of
from ltlkit.logic.formula import BOOLEAN, FALSE, PAST, TRUE, Formula, Op, atom, looks_ahead
from ltlkit.logic.names import Verbatim
from ltlkit.logic.spec import Spec
from ltlkit.runtime.errors import InputError

_STEPS = frozenset({Op.NEXT, Op.WEAK_NEXT, Op.PREVIOUS, Op.WEAK_PREVIOUS})
_FOR_ALL = frozenset({Op.ALWAYS, Op.ALWAYS_WITHIN, Op.HISTORICALLY, Op.HISTORICALLY_WITHIN})
_WITHOUT_A_GOAL = frozenset({Op.RELEASE, Op.WEAK_UNTIL, Op.STRONG_RELEASE})


class Pair(Verbatim):
    """An operator with `activation(x)` in its goal, and any `X` or `Y` that it counts from.

    Each is a search for a step where `sought` holds, with `hold` at the steps on the way there.
    """

    formula: Formula
    step: Op | None
    """The X, WX, Y or WY at its top. The search then starts one step away."""
    hold: Formula
    goal: Formula
    sought: Formula
    """The goal, or its negation if the operator is about all steps."""
    is_negated: bool
    """Whether the formula holds where the search finds nothing."""
    bound: Bound
    _falls_with_goal: bool

    def __new__(cls, formula: Formula) -> Self:
        pair = super().__new__(cls, f"({formula})" if len(formula.args) > 1 else str(formula))
        pair.formula, pair.step = formula, formula.op if formula.op in _STEPS else None
        core, pair._falls_with_goal = formula, False
        if pair.step and not _is_open(formula.args[0]):
            core, pair._falls_with_goal = _without_negations(formula.args[0])
        *hold, pair.goal = core.args
        pair.hold = hold[0] if hold else FALSE if core.op in _STEPS else TRUE
        pair.sought = ~pair.goal if core.op in _FOR_ALL else pair.goal
        pair.is_negated = (core.op in _FOR_ALL) != pair._falls_with_goal
        pair.bound = core.bound or Bound()
        return pair

    def __reduce__(self) -> tuple[Any, ...]:
        return Pair, (self.formula,)

    def limits(self) -> tuple[Formula, Formula]:
        """Give the formula with the worst goal and with the best, which are constants.

        It lies between the two, and they tell until when the steps to come can change it.
        """
        never, always = (self.formula.replace({self.goal: one}) for one in (FALSE, TRUE))
        return (always, never) if self._falls_with_goal else (never, always)


def with_pairs(formula: Formula) -> Formula:
    """Turn each operator with `activation(x)` in its goal into an atom, or raise InputError."""
    if not any(map(compares_two_steps, formula.atoms)):
        return formula
    found = formula.fold(_with_pair_at_the_top)[formula]
    if _is_open(found):
        raise InputError(
            f"`{formula}`: activation(...) needs a temporal operator around it, "
            "as in F(x > activation(x))"
        )
    return found


def spec_with_pairs(spec: Spec) -> Spec:
    """Apply `with_pairs` to each rule."""
    rules = tuple(replace(rule, formula=with_pairs(rule.formula)) for rule in spec.rules)
    return replace(spec, rules=rules)


def compares_two_steps(name: str) -> bool:
    """Tell whether an atom is a comparison with `activation(x)` in it."""
    return isinstance(name, Comparison) and any(map(is_activation, name.carried))


def is_activation(term: Term) -> bool:
    """Tell whether a term is `activation(...)` itself."""
    return isinstance(term, Carried) and term.function == "activation"


def pairs_in(formula: Formula) -> list[Pair]:
    """List the pairs of a formula, each after those that are inside it."""
    own = (name for name in formula.atoms if isinstance(name, Pair))
    return list(dict.fromkeys(one for pair in own for one in (*pairs_in(pair.formula), pair)))


def _with_pair_at_the_top(part: Formula, args: list[Formula]) -> Formula:
    whole = part.with_args(*args)
    if isinstance(part.name, Comparison):
        _require_one_activation_step(part.name)
    if part.op in BOOLEAN:
        return whole
    if any(map(_is_open, args)):
        if (
            part.op in _WITHOUT_A_GOAL
            or any(map(_is_open, args[:-1]))
            or any(map(looks_ahead, part.args))
        ):
            raise InputError(
                f"`{part}`: activation(...) may stand only in the goal of one X, Y, F, O, G, H, U "
                "or S, with nothing else in that operator that looks ahead"
            )
        return atom(Pair(whole))
    if part.op in _STEPS:
        inner = _without_negations(args[0])[0]
        if isinstance(pair := inner.name, Pair) and _counts_from(part.op, pair):
            return atom(Pair(whole.replace({inner: pair.formula})))
    return whole


def _counts_from(step: Op, pair: Pair) -> bool:
    """Tell whether the activation of a pair is that of the step around it, as in `X(a U b)`."""
    looks_the_same_way = (step in PAST) == (pair.formula.op in PAST)
    return looks_the_same_way and pair.step is None and pair.bound == Bound()


def _require_one_activation_step(test: Comparison) -> None:
    for term in test.terms():
        if isinstance(term, Carried) or (isinstance(term, Arithmetic) and term.operator == "diff"):
            _, *inside = parts_of(term)
            condition = term.condition if isinstance(term, Carried) else None
            if any(map(is_activation, inside)) or any(
                map(compares_two_steps, (condition or TRUE).atoms)
            ):
                raise InputError(
                    f"`{test}`: activation(...) cannot stand inside a function of other steps; "
                    "put it outside, as in activation(prev(x))"
                )


def _is_open(formula: Formula) -> bool:
    """Tell whether a formula has an `activation(x)` that no operator in it has claimed."""
    is_open = formula.fold(
        lambda part, args: compares_two_steps(part.name) or (part.op in BOOLEAN and any(args))
    )
    return bool(is_open[formula])


def _without_negations(formula: Formula) -> tuple[Formula, bool]:
    """Strip the `!`s at the top, and tell whether their number was odd."""
    is_odd = False
    while formula.op is Op.NOT:
        formula, is_odd = formula.args[0], not is_odd
    return formula, is_odd
