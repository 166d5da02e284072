"""Sets of operators: those that a user names, and those that a back end supports."""

from collections.abc import Collection, Iterable

from ltlkit.logic.bounds import Bound
from ltlkit.logic.formula import BOUNDED, Formula, Op
from ltlkit.runtime.errors import InputError

SPELLINGS = {
    spelling: op
    for op in Op
    if op is not Op.ATOM and op not in BOUNDED
    for spelling in op.row.spellings.split()
}
"""The operator for each spelling."""
WITH_A_BOUND: dict[Op, Op] = {SPELLINGS[op.row.symbol()]: op for op in Op if op in BOUNDED}
"""For each operator that can take a bound, the operator that it then becomes."""

_NEVER_LEARNED = (Op.ATOM, Op.TRUE, Op.FALSE, *BOUNDED)


def parse_operators(operators: str | Iterable[str | Op]) -> tuple[Op, ...]:
    """Read a list of operators to learn with, such as "F,G,!,&". They come back in table order."""
    items = operators.replace(",", " ").split() if isinstance(operators, str) else operators
    chosen = set()
    for item in items:
        spelling = item.symbol if isinstance(item, Op) else item
        if spelling not in SPELLINGS and "[" in str(spelling):
            raise InputError("takes no bounds; --bounds learns them")
        if SPELLINGS.get(spelling, Op.ATOM) in _NEVER_LEARNED:
            known = spell_operators(op for op in Op if op not in _NEVER_LEARNED)
            raise InputError(f"{spelling!r} is not an operator to learn; choose from {known}")
        chosen.add(SPELLINGS[spelling])
    return tuple(op for op in Op if op in chosen)


def spell_operators(operators: Iterable[Op]) -> str:
    """Write operators as `--operators` takes them, in table order."""
    chosen = set(operators)
    return " ".join(op.symbol for op in Op if op in chosen)


def require_operators(back_end: str, supported: Collection[Op], used: Iterable[Op]) -> None:
    """Refuse, by name, the operators among `used` that a back end has not declared."""
    if lacking := set(used) - set(supported):
        others = spell_operators(set(supported) - set(_NEVER_LEARNED))
        raise InputError(
            f"{back_end} does not support the operator {spell_operators(lacking)}; "
            f"it supports {others}"
        )


DEFAULT_OPERATORS = parse_operators("! & | -> X F G U")
RULE_OPERATORS = "! & | -> X WX F G U W"
"""What `rules` uses by default. The weak forms spare a rule from demanding more than is meant."""
CLASSIC_OPERATORS = frozenset(parse_operators("last ! X WX F G & | xor -> <-> U R W M"))
"""What a learner that declares no operators is taken to support. The set is fixed, so that an
operator added to `Op` never reaches a plugin that does not know it."""


_WITHOUT_ITS_BOUND = {bounded: plain for plain, bounded in WITH_A_BOUND.items()}


def without_bounds(rule: Formula) -> Formula:
    """Drop all bounds: `G(a -> F[0,3] b)` becomes `G(a -> F b)`."""

    def unbounded(part: Formula, args: list[Formula]) -> Formula:
        return _WITHOUT_ITS_BOUND[part.op](*args) if part.bound else part.with_args(*args)

    return rule.fold(unbounded)[rule]


def with_bound(part: Formula, bound: Bound) -> Formula:
    """Give a temporal operator another bound. With [0,inf] it needs none."""
    plain = _WITHOUT_ITS_BOUND.get(part.op, part.op)
    if bound.low == 0 and bound.high is None:
        return plain(*part.args)
    return WITH_A_BOUND[plain](*part.args, bound=bound)
