"""Moves the numbers of a rule that holds on a log, as far as it still holds."""

from collections.abc import Callable, Collection
from contextlib import suppress
from fractions import Fraction

from ltlkit.logic.comparisons import Column, Comparison
from ltlkit.logic.formula import Formula, atom, conjunction
from ltlkit.logic.holes import Hole
from ltlkit.logic.templates import Filling, Template
from ltlkit.rules.numbers.scales import (
    Scale,
    Scales,
)
from ltlkit.runtime.errors import InputError


def with_thresholds_as_holes(
    template: Template, fillings: dict[str, Filling], atoms: Collection[str]
) -> tuple[Template, dict[str, Filling]]:
    """Fill the formula holes for good, but make a number hole of each threshold in them.

    A comparison among `atoms` is the user's own, and stays as it is.
    """
    formulas = {hole: one for hole, one in fillings.items() if isinstance(one, Formula)}
    numbers = {hole: one for hole, one in fillings.items() if hole not in formulas}
    opened: dict[Formula, Formula] = {}
    for test in conjunction(formulas.values()).comparisons:
        if test not in atoms and isinstance(test.right, float):
            # No hole of the user's starts with a digit.
            numbers[hole := Hole(f"?{len(opened)}")] = test.right
            opened[atom(test)] = atom(Comparison(test.left, test.comparator, Column(hole)))
    pattern = template.fill({hole: one.replace(opened) for hole, one in formulas.items()})
    return Template(pattern, dict.fromkeys(numbers, "number")), numbers


def tightened(
    template: Template,
    fillings: dict[str, Filling],
    scales: Scales,
    holds: Callable[[Formula], bool],
    strength: Callable[[Formula], int],
) -> Formula:
    """Move each number of a filling that holds to the last round value at which it still does.

    Where a number could go either way without end, `strength` decides which end says more.
    """
    fillings = dict(fillings)
    for hole in (hole for hole, kind in template.kinds.items() if kind == "number"):
        now = fillings[hole]
        assert not isinstance(now, Formula)
        own = scales.of(template, hole, fillings)
        scale = next((s for s in own if type(s.filling(Fraction(0))) is type(now)), own[0])

        def rule_at(number: Fraction, hole: str = hole, scale: Scale = scale) -> Formula | None:
            with suppress(InputError):
                return template.fill(fillings | {hole: scale.filling(number)})
            return None

        start = now if isinstance(now, Fraction) else Fraction(str(now))
        ends = [_last_that_holds(rule_at, holds, scale, start, up) for up in (False, True)]
        at_an_edge = [number for number, fails_beyond in ends if fails_beyond]
        if len(at_an_edge) == 2:
            # Neither end is the tighter, as for ?c in `abs(x - ?c) < 3`.
            continue
        options = at_an_edge or [number for number, _ in ends]
        rules = {number: rule for number in options if (rule := rule_at(number))}
        fillings[hole] = scale.filling(max(rules, key=lambda number: strength(rules[number])))
    return template.fill(fillings)


def _last_that_holds(
    rule_at: Callable[[Fraction], Formula | None],
    holds: Callable[[Formula], bool],
    scale: Scale,
    number: Fraction,
    upwards: bool,
) -> tuple[Fraction, bool]:
    """Walk along a scale while the rule holds. Return where to, and whether it fails beyond."""
    ahead = [rung for rung in scale.rungs if rung != number and (rung > number) == upwards]
    stop, fails = None, False
    while ahead:
        for rung in sorted(ahead, reverse=not upwards):
            rule = rule_at(rung)
            if not (rule and holds(rule)):
                stop, fails = rung, rule is not None
                break
            number = rung
        ahead = [] if stop is None else scale.between(min(number, stop), max(number, stop))
    return number, fails
