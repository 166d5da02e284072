"""Following a verdict through the operators that have a bound or look into the past.

`blame.py` stops at such an operator, and says that it holds or fails. This module finds the steps
of its window and goes on from there, so that the sentence ends with the reason:

    `hot` holds at step 2, but `F[0,3] AC` fails at step 2, as `AC` never holds from step 2 to 5
"""

from ltlkit.checking.blame import Blame, Values, blame
from ltlkit.logic.bounds import Bound
from ltlkit.logic.formula import BOUNDED, PAST, Formula, Op
from ltlkit.semantics.clock import Clock
from ltlkit.semantics.loops import steps_of
from ltlkit.traces.lassos import Shape
from ltlkit.traces.sample import UNKNOWN, Sample

_FOR_ALL = (Op.ALWAYS_WITHIN, Op.HISTORICALLY, Op.HISTORICALLY_WITHIN, Op.WEAK_PREVIOUS)
"""These hold unless their operand fails in the window. The others need a step where it holds."""
_ONE_STEP = Bound(1, 1)
_REASONS_SHOWN = 3
"""A sentence stays readable by giving only the reasons nearest to the deciding subformula."""
_MAX_QUOTED_TREE_SIZE = 200

Cause = tuple[Formula, int]


def blame_through_windows(formula: Formula, values: Values, trace: Sample, start: int = 0) -> Blame:
    """Find the subformula and the step that decide the verdict on a sample of one trace."""
    shape, clock = trace.shape_of(0), Clock(trace)
    found = blame(formula, values, shape, start)
    path, sentences = list(found.path), [found.sentence]
    while found.subformula.op in BOUNDED | PAST and values[found.subformula][found.step] != UNKNOWN:
        part, step = found.subformula, found.step
        if shape.loop is None:
            window, is_endless = _window(part, step, clock), False
        else:
            window, is_endless = _window_on_lasso(part, step, len(values[part]))
        if not (cause := _deciding_operand(part, step, window, values)):
            sentences.append(_describe_window(part, window, shape, is_endless=is_endless))
            break
        found = blame(cause[0], values, shape, cause[1])
        path += found.path
        sentences.append(found.sentence)
    return Blame(found.step, found.subformula, ", as ".join(sentences[-_REASONS_SHOWN:]), (*path,))


def _window(part: Formula, step: int, clock: Clock) -> range:
    """List the steps that an operator looks at, nearest first."""
    first, stop = clock.window(_bound_of(part), past=part.op in PAST)
    steps = range(first[step], stop[step])
    return steps[::-1] if part.op in PAST else steps


def _window_on_lasso(part: Formula, step: int, length: int) -> tuple[range, bool]:
    """List the steps that an operator looks at, and tell whether they stand for all that follow.

    They do if the window has `length` steps, after which the values only repeat.
    """
    low, high = steps_of(_bound_of(part))
    if part.op in PAST:
        return range(step - low, -1 if high is None else max(step - high, 0) - 1, -1), False
    if high is None or high - low >= length:
        return range(step + low, step + low + length), True
    return range(step + low, step + high + 1), False


def _bound_of(part: Formula) -> Bound:
    return _ONE_STEP if part.op in (Op.PREVIOUS, Op.WEAK_PREVIOUS) else part.bound or Bound()


def _deciding_operand(part: Formula, step: int, window: range, values: Values) -> Cause | None:
    """Find the operand and the step that account for the value of `part` at `step`, or None."""
    value, goal = values[part][step], part.args[-1]
    if part.op in (Op.PREVIOUS, Op.WEAK_PREVIOUS) or value != (part.op in _FOR_ALL):
        return next(((goal, at) for at in window if values[goal][at] == value), None)
    if len(part.args) == 1 or all(values[goal][at] == 0 for at in window):
        return None
    # The goal of a `U` or an `S` may come, so what had to hold until then has failed.
    hold, on_the_way = part.args[0], range(step, window[-1], window.step)
    return next((hold, at) for at in on_the_way if values[hold][at] == 0)


def _describe_window(part: Formula, window: range, shape: Shape, *, is_endless: bool) -> str:
    """Say why an operator has its value, when no single step of its window is the cause."""
    if not window:
        return "no step lies in its window" if part.bound else "there is no previous step"
    goal, (first, last) = part.args[-1], sorted((window[0], window[-1]))
    operand = f"`{goal}`" if goal.tree_size <= _MAX_QUOTED_TREE_SIZE else "its operand"
    if first == last and not is_endless:
        verb = "holds" if part.op in _FOR_ALL else "fails"
        return f"{operand} {verb} at {shape.name(first)}, the only one in its window"
    how_often = "always" if part.op in _FOR_ALL else "never"
    end = "on" if is_endless else f"to {shape.name(last) if last >= shape.length else last}"
    return f"{operand} {how_often} holds from {shape.name(first)} {end}"
