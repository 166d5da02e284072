"""The plain definitions that judge every fast path: recursion, enumeration and nothing else."""

from fractions import Fraction
from functools import cache
from itertools import combinations, product

from ltlkit import Op, atom


def window(formula, length, at, times=None):
    """The steps that a temporal operator looks at. `times` are in seconds."""
    steps = range(at, -1, -1) if formula.op.row.past else range(at, length)
    if (bound := formula.bound) is None:
        return steps
    clock = times if bound.timed else range(length)
    high = float("inf") if bound.high is None else bound.high
    return [step for step in steps if bound.low <= abs(clock[step] - clock[at]) <= high]


def holds(formula, steps, at=0, times=None, loop=None):
    """With `loop`, the steps are a lasso."""
    return values_on(steps, times, loop)(formula, at)


def values_on(steps, times=None, loop=None):
    """A function from a formula and a step to its value there. It works out each value once."""
    if loop is not None:
        return values_on_lasso(steps, loop)
    known = {}

    def value(formula, at):
        if formula.op is Op.ATOM:  # Most calls end here, and need no window.
            return formula.name in steps[at]

        def part(index, step):
            return value(formula.args[index], step)

        if (formula, at) not in known:
            rest, is_last = window(formula, len(steps), at, times), at == len(steps) - 1
            known[formula, at] = _by_definition(formula, part, at, steps[at], rest, is_last)
        return known[formula, at]

    return value


def values_on_lasso(steps, loop):
    """The same on the infinite word, in which the steps from `loop` on repeat for ever."""
    period = len(steps) - loop

    @cache
    def reach(formula):
        """More steps than it takes for the formula's values to repeat and be seen once."""
        own = int(formula.bound.high or formula.bound.low) if formula.bound else 0
        own += period * formula.op.row.past
        return own + max(map(reach, formula.args), default=len(steps))

    @cache
    def value(formula, at):
        def part(index, step):
            return value(formula.args[index], step)

        letter = steps[at if at < loop else loop + (at - loop) % period]
        rest = window(formula, at + reach(formula) + 1, at)
        return _by_definition(formula, part, at, letter, rest, is_last=False)

    return value


def _by_definition(formula, part, at, letter, rest, is_last):
    """`part` gives an operand's value at a step, and `rest` is the operator's window."""

    def until(hold, goal):
        return any(goal(u) and all(hold(t) for t in range(at, u)) for u in rest)

    def since(hold, goal):
        return any(goal(u) and all(hold(t) for t in range(u + 1, at + 1)) for u in rest)

    def left(step):
        return part(0, step)

    def right(step):
        return part(1, step)

    def both(step):
        return left(step) and right(step)

    match formula.op:
        case Op.ATOM:
            return formula.name in letter
        case Op.TRUE | Op.FALSE:
            return formula.op is Op.TRUE
        case Op.LAST:
            return is_last
        case Op.NOT:
            return not left(at)
        case Op.NEXT:
            return not is_last and left(at + 1)
        case Op.WEAK_NEXT:
            return is_last or left(at + 1)
        case Op.PREVIOUS:
            return at > 0 and left(at - 1)
        case Op.WEAK_PREVIOUS:
            return at == 0 or left(at - 1)
        case Op.SINCE | Op.SINCE_WITHIN:
            return since(left, right)
        case Op.EVENTUALLY | Op.EVENTUALLY_WITHIN | Op.ONCE | Op.ONCE_WITHIN:
            return any(map(left, rest))
        case Op.ALWAYS | Op.ALWAYS_WITHIN | Op.HISTORICALLY | Op.HISTORICALLY_WITHIN:
            return all(map(left, rest))
        case Op.AND:
            return both(at)
        case Op.OR:
            return left(at) or right(at)
        case Op.XOR:
            return left(at) != right(at)
        case Op.IMPLIES:
            return not left(at) or right(at)
        case Op.IFF:
            return left(at) == right(at)
        case Op.UNTIL | Op.UNTIL_WITHIN:
            return until(left, right)
        case Op.WEAK_UNTIL:
            return until(left, right) or all(map(left, rest))
        case Op.STRONG_RELEASE:
            return until(right, both)
        case Op.RELEASE:
            return until(right, both) or all(map(right, rest))


def all_traces(atoms, length):
    letters = [set(c) for size in range(len(atoms) + 1) for c in combinations(atoms, size)]
    return product(letters, repeat=length)


def estimates(trace, atoms, uncertainty):
    """Each estimate, as (number of flips, steps)."""
    cells = [
        (name, step)
        for name, step in product(atoms, range(len(trace)))
        if (name, step) not in trace.unknown and _may_flip(uncertainty, name, step)
    ]
    lost = sorted(trace.unknown)
    for flips in range(uncertainty.flips + 1):
        for flipped, values in product(
            combinations(cells, flips), product((0, 1), repeat=len(lost))
        ):
            steps = [set(step) for step in trace.steps]
            for name, step in [*flipped, *(c for c, v in zip(lost, values, strict=True) if v)]:
                steps[step] ^= {name}
            yield flips, steps


def _may_flip(uncertainty, name, step):
    return not uncertainty.windows or any(
        w.atom in (None, name) and w.first <= step and (w.last is None or step <= w.last)
        for w in uncertainty.windows
    )


def fewest_flips(formula, trace, atoms, uncertainty, verdict):
    listed = estimates(trace, atoms, uncertainty)
    costs = (n for n, steps in listed if holds(formula, steps, loop=trace.loop) == verdict)
    return next(costs, None)


def loss_function(sample, uncertainty, balance):
    groups = [
        (t, [values_on(s, loop=t.loop) for _, s in estimates(t, sample.atoms, uncertainty)])
        for t in sample
    ]
    # A wrong formula is found out soonest on a trace that is quick to evaluate.
    groups.sort(key=lambda group: len(group[0]) * len(group[1]))

    def weight(label):
        return Fraction(1, 2 * sample.labels.count(label) if balance else len(sample))

    def loss(formula, most=1):
        """The loss, or some value above `most` if it is more than that."""
        total = 0
        for trace, group in groups:
            if total > most:
                break
            if not any(value(formula, 0) == trace.label for value in group):
                total += weight(trace.label)
        return total

    return loss


def _built_from(lefts, rights, operators):
    for op in operators:
        if op.arity == 2:
            yield from (op(a, b) for a in lefts for b in rights)


@cache
def formulas_of_tree_size(size, atoms, operators):
    if size == 1:
        return [*map(atom, atoms), *(op() for op in operators if op.arity == 0)]
    smaller = [[], *(formulas_of_tree_size(n, atoms, operators) for n in range(1, size))]
    found = [op(a) for op in operators if op.arity == 1 for a in smaller[-1]]
    for n in range(1, size - 1):
        found += _built_from(smaller[n], smaller[size - 1 - n], operators)
    return found


@cache
def formulas_of_size(size, atoms, operators):
    if size == 1:
        return formulas_of_tree_size(1, atoms, operators)
    smaller = [f for n in range(1, size) for f in formulas_of_size(n, atoms, operators)]
    parts = {f: set(f.subformulas()) for f in smaller}
    found = [op(a) for op in operators if op.arity == 1 for a in smaller if a.size == size - 1]
    for a in smaller:
        # The largest operands, which are most, leave no room for a part that is not their own.
        others = a.subformulas() if len(parts[a]) == size - 1 else smaller
        fitting = [b for b in others if len(parts[a] | parts[b]) == size - 1]
        found += _built_from([a], fitting, operators)
    return found


def best(formulas_of, sample, uncertainty, operators, max_size, max_loss, require, balance):
    """The least size and then the least loss of a valid formula, or None."""
    loss = loss_function(sample, uncertainty, balance)
    for size in range(1, max_size + 1):
        formulas = formulas_of(size, sample.atoms, operators)
        allowed = (f for f in formulas if not require or set(require) <= set(f.atoms))
        least = min((loss(f, max_loss) for f in allowed), default=2)
        if least <= max_loss:
            return size, least
    return None
