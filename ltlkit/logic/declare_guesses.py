"""From a formula with comparisons or bounds in time back to the line of a Declare model.

The lines are only guesses. The writer reads each back, and keeps one that gives the same `shape`.
"""

from collections.abc import Hashable, Iterator
from fractions import Fraction

from ltlkit.logic.bounds import Bound
from ltlkit.logic.comparisons import Arithmetic, Carried, Column, Comparison, Term, write_term
from ltlkit.logic.constraints import RELATIONS
from ltlkit.logic.declare_conditions import ACTIVATION, TARGET, UNITS
from ltlkit.logic.declare_meanings import is_a_guard, looks_back
from ltlkit.logic.formula import BOOLEAN, Formula, Op, conjuncts


def guessed_lines(rule: Formula) -> Iterator[str]:
    """Yield the constraints that a rule may be."""
    bounds = [part.bound for part in rule.subformulas() if part.bound and part.bound.timed]
    window = _window_text(bounds[0]) if bounds else ""
    events = _events(rule)
    if not 1 <= len(events) <= 2:
        return
    (source, tests), (aim, target_tests) = events[0], events[-1]
    activation = _condition_text(tests, ACTIVATION)
    correlation = _condition_text(target_tests, TARGET)
    if rule.op is Op.ALWAYS:
        for template in RELATIONS:
            pair = f"{aim}, {source}" if looks_back(template) else f"{source}, {aim}"
            yield f"{template}[{pair}] |{activation} |{correlation} |{window}"
    for template in "Choice", "Exclusive Choice":
        yield f"{template}[{source}, {aim}] |{activation} | |{window}"
    steps = sum(part.op is Op.NEXT for part in rule.subformulas())
    for template in "Init", "End", f"Existence{steps + 1}", f"Absence{steps + 1}":
        yield f"{template}[{source}] |{activation} |{window}"


def shape(rule: Formula) -> Hashable:
    """Give a value that ignores the order within each `&`, and the guards of its comparisons."""
    numbers: dict[Formula, Hashable] = {}
    for part in rule.subformulas():
        operands = _without_guards(conjuncts(part)) if part.op is Op.AND else []
        if len(operands) == 1:
            numbers[part] = numbers[operands[0]]
        elif operands:
            numbers[part] = frozenset(numbers[one] for one in operands)
        else:
            numbers[part] = (part.op, part.name, part.bound, *(numbers[one] for one in part.args))
    return numbers[rule]


def _without_guards(parts: list[Formula]) -> list[Formula]:
    """Drop each `known(x) == 1` that stands beside a comparison of x."""
    tests = [part.name for part in parts if isinstance(part.name, Comparison)]
    compared = {
        f"known({write_term(term)}) == 1"
        if isinstance(term, Column)
        else f"activation(known({write_term(term.term or 0.0)})) == 1"
        for test in tests
        if not is_a_guard(test)
        for side in (test.left, test.right)
        for term in _attributes(side)
    }
    return [part for part in parts if part.name not in compared]


def _attributes(term: Term | str) -> list[Column | Carried]:
    if isinstance(term, Arithmetic):
        return [one for operand in term.operands for one in _attributes(operand)]
    return [term] if isinstance(term, Column | Carried) else []


def _events(rule: Formula) -> list[tuple[str, list[Formula]]]:
    """List each activity where it first stands, with the tests that `&` joins to it there."""
    found: dict[tuple[str, tuple[Formula, ...]], None] = {}
    stack, seen = [rule], {rule}
    while stack:
        parts = conjuncts(stack.pop())
        tests = tuple(part for part in parts if _is_a_test(part))
        for name in (part.name for part in parts if part.op is Op.ATOM and part not in tests):
            if tests or all(name != other for other, _ in found):
                found[name, tests] = None
        inner = [arg for part in parts if part not in tests for arg in part.args]
        stack += [arg for arg in reversed(inner) if arg not in seen]
        seen.update(inner)
    return [(name, list(tests)) for name, tests in found]


def _is_a_test(formula: Formula) -> bool:
    is_about_one_step = all(part.op in BOOLEAN for part in formula.subformulas())
    return is_about_one_step and formula.atoms == formula.comparisons != ()


def _condition_text(tests: list[Formula], event: str) -> str:
    """Write tests as a condition, in which a bare column is an attribute of `event`."""
    texts: dict[Formula, str] = {}
    for part in (part for test in tests for part in test.subformulas()):
        if isinstance(part.name, Comparison):
            texts[part] = _test_text(part.name, event)
        elif part.op in (Op.AND, Op.OR):
            operands = _without_guards(conjuncts(part)) if part.op is Op.AND else part.args
            texts[part] = f"({f' {part.op.name.lower()} '.join(texts[one] for one in operands)})"
        else:
            texts[part] = f"not ({texts[part.args[0]]})" if part.op is Op.NOT else "?"
    return " and ".join(texts[test] for test in _without_guards(tests))


def _test_text(test: Comparison, event: str) -> str:
    left, verb = _term_text(test.left, event), "is" if test.comparator == "==" else "is not"
    if is_a_guard(test):
        return f"{left} {'is not' if test.right else 'is'} ?"
    if isinstance(test.right, str):
        return f"{left} {verb} {test.right}"
    match test.left, test.comparator, test.right:
        case Column(name), "==" | "!=", Carried("activation", Column(other)) if name == other:
            return f"{'same' if test.comparator == '==' else 'different'} {name}"
    return f"{left} {test.comparator.replace('==', '=')} {_term_text(test.right, event)}"


def _term_text(term: Term, event: str) -> str:
    match term:
        case Column(name):
            return event + name
        case Carried("activation", inner) if inner is not None:
            return _term_text(inner, ACTIVATION)
        case Arithmetic("known", (inner,)):
            return _term_text(inner, event)
        case Arithmetic("negate", (inner,)):
            return f"-{_term_text(inner, event)}"
        case Arithmetic("+" | "-" | "*" | "/" as operator, (left, right)):
            return f"({_term_text(left, event)} {operator} {_term_text(right, event)})"
    return write_term(term)


def _window_text(bound: Bound) -> str:
    ends = [Fraction(bound.low), Fraction(bound.high or 0)]
    unit = next((u for u, size in UNITS.items() if all(end % size == 0 for end in ends)), "s")
    return ",".join([*(write_term(float(end / UNITS[unit])) for end in ends), unit])
