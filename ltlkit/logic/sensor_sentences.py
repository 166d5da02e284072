"""English for the rules about one sensor, or the clock, which read badly operator by operator."""

from ltlkit.logic.bounds import Bound
from ltlkit.logic.comparisons import Arithmetic, Comparison, Term, write_term
from ltlkit.logic.formula import TRUE, Formula, Op
from ltlkit.logic.rephrase import chain


def sensor_sentence(rule: Formula) -> str | None:
    """Word a range, a limit on jumps, or a rule against a stuck sensor or a gap; otherwise None."""
    if rule.op is not Op.ALWAYS:
        return None
    (body,) = rule.args
    return _range(body) or _jump(body) or _not_stuck(body) or _no_gap(body)


def _test(formula: Formula, comparator: str) -> tuple[Term, str] | None:
    """Split a formula that compares a term with a number in this way, and write the number."""
    test = formula.name
    if isinstance(test, Comparison) and test.comparator == comparator:
        return (test.left, write_term(test.right)) if isinstance(test.right, float) else None
    return None


def _range(body: Formula) -> str | None:
    """Word `x >= 0 & x <= 9`."""
    if body.op is not Op.AND:
        return None
    match _test(body.args[0], ">="), _test(body.args[1], "<="):
        case (signal, least), (other, most) if signal == other:
            return f"{write_term(signal)} stays between {least} and {most}."
    return None


def _jump(body: Formula) -> str | None:
    """Word `!(abs(diff(x)) > 2)`."""
    match _test(body.args[0], ">") if body.op is Op.NOT else None:
        case Arithmetic("abs", (Arithmetic("diff", (signal, 1.0)),)), limit:
            return f"{write_term(signal)} never changes by more than {limit} in one step."
    return None


def _not_stuck(body: Formula) -> str | None:
    """Word `!H[0,9] diff(x) == 0`, which may follow `x != 0 ->`."""
    *triggers, demand = body.args if body.op is Op.IMPLIES else (body,)
    if triggers and triggers[0].op is Op.AND:
        triggers = chain(triggers[0])
    if demand.op is not Op.NOT or (still := demand.args[0]).op is not Op.HISTORICALLY_WITHIN:
        return None
    match _test(still.args[0], "=="), still.bound:
        case (Arithmetic("diff", (signal, 1.0)), "0"), Bound(0, int(steps), False) if steps > 1:
            tests = [_test(trigger, "!=") for trigger in triggers]
            rests = [test[1] for test in tests if test and test[0] == signal]
            if len(rests) == len(tests):
                unless = f", except at {' or '.join(rests)}" if rests else ""
                name = write_term(signal)
                return f"{name} never stays the same for more than {steps} steps{unless}."
    return None


def _no_gap(body: Formula) -> str | None:
    """Word `X true -> F[1s,180s] true`."""
    if body.op is not Op.IMPLIES or body.args[0] is not Op.NEXT(TRUE):
        return None
    demand = body.args[1]
    if demand.op is not Op.EVENTUALLY_WITHIN or demand.args[0] is not TRUE:
        return None
    bound = demand.bound or Bound()
    if not (bound.timed and bound.low and bound.high):
        return None
    soonest, latest = (Bound(0, end, timed=True).ends()[1] for end in (bound.low, bound.high))
    return f"There is no gap in time: another step comes {soonest} to {latest} after each one."
