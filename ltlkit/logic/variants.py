"""The rules that differ from a given one in one place.

For `G(a -> F b)`, there are four kinds:

    an atom or an operator is replaced      G(a -> F c)         G(a -> X b)
    an operator is put in                   G(a -> X F b)
    a condition is put in, with a literal   G((a & !c) -> F b)  G(a -> (c U F b))
    an operator is taken out                G(a -> b)           G F b

A binary operator goes together with one of its operands.
"""

from collections.abc import Callable, Collection, Iterator, Sequence

from ltlkit.logic.formula import COMMUTATIVE, Formula, Op, atom


def variants(rule: Formula, atoms: Sequence[str], operators: Collection[Op]) -> list[Formula]:
    """List a rule's variants over these atoms and operators, the smallest first."""
    leaves = list(map(atom, atoms))
    literals = [*leaves, *(~leaf for leaf in leaves if Op.NOT in operators)]

    def changed_at_the_root(part: Formula) -> Iterator[Formula]:
        yield from leaves if part.op is Op.ATOM else part.args
        for op in operators:
            if op.arity == part.op.arity:
                yield op(*part.args)
            if op.arity == 1:
                yield op(part)
            if op.arity == 2:
                yield from (op(part, literal) for literal in literals)
            if op.arity == 2 and op not in COMMUTATIVE:
                yield from (op(literal, part) for literal in literals)

    return sorted(_changed_anywhere(rule, changed_at_the_root), key=lambda other: other.tree_size)


def variants_of_one_size(
    rule: Formula, atoms: Sequence[str], operators: Collection[Op]
) -> list[Formula]:
    """List the rules with another atom or operator in one place, or with two operands swapped."""

    def changed_at_the_root(part: Formula) -> Iterator[Formula]:
        if not part.args:
            yield from map(atom, atoms)
        for op in operators:
            if op.arity == part.op.arity:
                yield op(*part.args)
            if op.arity == part.op.arity == 2 and op not in COMMUTATIVE:
                yield op(*reversed(part.args))

    return _changed_anywhere(rule, changed_at_the_root)


def _changed_anywhere(
    rule: Formula, changed_at_the_root: Callable[[Formula], Iterator[Formula]]
) -> list[Formula]:
    def changes_of(part: Formula, changed_operands: list[list[Formula]]) -> list[Formula]:
        found = list(changed_at_the_root(part))
        for at, changes in enumerate(changed_operands):
            found += [part.with_args(*part.args[:at], new, *part.args[at + 1 :]) for new in changes]
        return found

    return [other for other in dict.fromkeys(rule.fold(changes_of)[rule]) if other is not rule]
