"""The formula of a Declare constraint that has conditions.

Each activation must have, or must not have, a target at some place around it:

    Response[order, pay] |A.amount > 9 |same user |0,3,d
    G(order & amount > 9 -> F[0,3d](pay & user == activation(user)))

That leaves out the guards. A comparison with a lost value is unknown, but in Declare an event that
lacks an attribute fails the test. So `amount > 9` is really `known(amount) == 1 & amount > 9`.
"""

from collections.abc import Callable
from dataclasses import replace

from ltlkit.logic.bounds import Bound
from ltlkit.logic.comparisons import Arithmetic, Carried, Column, Comparison, Term
from ltlkit.logic.declare_conditions import ACTIVATION, Conditions, has_value
from ltlkit.logic.formula import TRUE, Formula, Op, atom, conjunction, conjuncts
from ltlkit.runtime.errors import InputError

_HALVES = {
    "Succession": ("Response", "Precedence"),
    "Alternate Succession": ("Alternate Response", "Alternate Precedence"),
    "Chain Succession": ("Chain Response", "Chain Precedence"),
    "Co-Existence": ("Responded Existence", "Responded Existence"),
}
"""The templates that both activities activate."""
_TIME = Column("time")


def looks_back(template: str) -> bool:
    """Tell whether the second activity is the activation, and the first the target."""
    return template.endswith("Precedence")


def lone_event(activity: str, conditions: Conditions) -> Formula:
    """Say which events count in a template with no target. Time runs from the trace's start."""
    event = _event(activity, conditions.activation, at_the_target=False)
    if conditions.window:
        return event & Op.ONCE_WITHIN(~Op.PREVIOUS(TRUE), bound=conditions.window)
    return event


def relation(template: str, first: str, second: str, conditions: Conditions) -> Formula:
    """Build the formula of a template that relates activations to targets."""
    if template in _HALVES:
        return _both_ways(template, first, second, conditions)
    is_past, window = looks_back(template), conditions.window
    source, aim = (second, first) if is_past else (first, second)
    activation = _event(source, conditions.activation, at_the_target=False)
    target = _event(aim, conditions.correlation, at_the_target=True)
    step, until = (Op.PREVIOUS, Op.SINCE) if is_past else (Op.NEXT, Op.UNTIL)
    if "Chain" in template and window and source != aim:
        # The next event is not `source`, so the window's goal can only be that event.
        within = Op.SINCE_WITHIN if is_past else Op.UNTIL_WITHIN
        found = step(target) & within(atom(source), atom(aim), bound=window)
    elif "Chain" in template:
        found = step(_timed(target, window, is_past))
    elif template == "Alternate Precedence" and source == aim:
        # As without conditions, an event may be its own target, but not that of the next one too.
        target = _timed(target, window, is_past)
        itself = Op.ONCE_WITHIN(target, bound=Bound(0, 0))
        found = itself | step(until(~activation, target & ~activation))
    elif "Alternate" in template:
        found = step(until(~activation, _timed(target, window, is_past)))
    elif template.endswith("Existence"):
        found = _sometime(target, window, is_past=True) | _sometime(target, window, is_past=False)
    else:
        found = _sometime(target, window, is_past)
    return Op.ALWAYS(Op.IMPLIES(activation, ~found if template.startswith("Not") else found))


def _both_ways(template: str, first: str, second: str, conditions: Conditions) -> Formula:
    forth, back = _HALVES[template]
    others = (first, second) if looks_back(back) else (second, first)
    if replace(conditions, window=None):
        raise InputError(
            f"both activities activate {template}, so `A.` could be either; put the conditions on "
            f"{forth}[{first}, {second}] and {back}[{', '.join(others)}]"
        )
    return relation(forth, first, second, conditions) & relation(back, *others, conditions)


def _sometime(target: Formula, window: Bound | None, is_past: bool) -> Formula:
    if window:
        return (Op.ONCE_WITHIN if is_past else Op.EVENTUALLY_WITHIN)(target, bound=window)
    return (Op.ONCE if is_past else Op.EVENTUALLY)(target)


def _timed(target: Formula, window: Bound | None, is_past: bool) -> Formula:
    """Add the time condition to a target, for the operators on which a bound cannot say it."""
    if window is None or window.high is None:
        return target
    then = Carried("activation", _TIME)
    gap = Arithmetic("-", (then, _TIME) if is_past else (_TIME, then))
    if window.low:
        target &= atom(Comparison(gap, ">=", float(window.low)))
    return target & atom(Comparison(gap, "<=", float(window.high)))


def _event(activity: str, condition: Formula, *, at_the_target: bool) -> Formula:
    """Say that a step has this activity, and satisfies a condition on `A.` and `T.` columns."""
    if condition is TRUE:
        return atom(activity)

    def placed(name: str, around: Callable[[Term], Term]) -> Term:
        term = around(Column(name.partition(".")[2]))
        is_elsewhere = at_the_target and name.startswith(ACTIVATION)
        return Carried("activation", term) if is_elsewhere else term

    def moved(term: Term) -> Term:
        match term:
            case Column(name):
                return placed(name, lambda column: column)
            case Arithmetic("known", (Column(name),)):
                return placed(name, lambda column: Arithmetic("known", (column,)))
            case Arithmetic(operator, operands):
                return Arithmetic(operator, tuple(map(moved, operands)))
        return term

    def guarded(test: Comparison) -> Formula:
        guards = [] if is_a_guard(test) else [has_value(Column(name)) for name in test.columns]
        return conjunction(
            atom(Comparison(moved(one.left), one.comparator, moved_side(one.right)))
            for one in (*(guard.comparisons[0] for guard in guards), test)
        )

    def moved_side(side: Term | str) -> Term | str:
        return side if isinstance(side, str) else moved(side)

    tests = condition.replace({atom(test): guarded(test) for test in condition.comparisons})
    return conjunction(dict.fromkeys([atom(activity), *conjuncts(tests)]))


def is_a_guard(test: Comparison) -> bool:
    """Tell whether a comparison asks if a value is there."""
    return any(isinstance(term, Arithmetic) and term.operator == "known" for term in test.terms())
