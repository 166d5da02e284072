"""Rewrite rules. In a pattern, an atom stands for any formula.

A rule must hold at every step and not just at the first, as it is applied inside other formulas.
It holds on finite and on infinite traces, unless it ends in "if finite" or "if infinite". The tests
prove each rule for the traces that it claims, with the equivalence checker.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from ltlkit.logic.formula import COMMUTATIVE, Formula, Op
from ltlkit.logic.parser import parse

# Each rule is "pattern = result". These make the tree smaller.
SHRINKING = {
    "not true": "!true = false",
    "not false": "!false = true",
    "and true": "a & true = a",
    "and false": "a & false = false",
    "or true": "a | true = true",
    "or false": "a | false = a",
    "xor true": "a xor true = !a",
    "xor false": "a xor false = a",
    "iff true": "a <-> true = a",
    "iff false": "a <-> false = !a",
    "true implies": "true -> a = a",
    "false implies": "false -> a = true",
    "implies true": "a -> true = true",
    "implies false": "a -> false = !a",
    "next false": "X false = false",
    "weak next true": "WX true = true",
    "weak next false": "WX false = last",
    "no next step": "!X true = last",
    "eventually true": "F true = true",
    "eventually false": "F false = false",
    "eventually last": "F last = true if finite",
    "always true": "G true = true",
    "always false": "G false = false",
    "true until": "true U a = F a",
    "false until": "false U a = a",
    "until true": "a U true = true",
    "until false": "a U false = false",
    "false releases": "false R a = G a",
    "true releases": "true R a = a",
    "weak until false": "a W false = G a",
    "double negation": "!!a = a",
    "and itself": "a & a = a",
    "or itself": "a | a = a",
    "xor itself": "a xor a = false",
    "iff itself": "a <-> a = true",
    "implies itself": "a -> a = true",
    "until itself": "a U a = a",
    "contradiction": "a & !a = false",
    "excluded middle": "a | !a = true",
    "and absorbs": "a & (a | b) = a",
    "or absorbs": "a | (a & b) = a",
    "implication": "!a | b = a -> b",
    "negated premise": "!a -> b = a | b",
    "contraposition": "!a -> !b = b -> a",
    "neither": "!a & !b = !(a | b)",
    "negated conclusion": "!(a -> !b) = a & b",
    "failed implication": "!(a & !b) = a -> b",
    "both directions": "(a -> b) & (b -> a) = a <-> b",
    "factor and": "(a & b) | (a & c) = a & (b | c)",
    "factor or": "(a | b) & (a | c) = a | (b & c)",
    "common premise": "(a -> b) & (a -> c) = a -> (b & c)",
    "common conclusion": "(a -> c) & (b -> c) = (a | b) -> c",
    "next is its own dual": "!X !a = X a if infinite",
    "dual of next": "!X !a = WX a",
    "dual of weak next": "!WX !a = X a",
    "dual of eventually": "!F !a = G a",
    "dual of always": "!G !a = F a",
    "dual of until": "!(!a U !b) = a R b",
    "dual of release": "!(!a R !b) = a U b",
    "eventually twice": "F F a = F a",
    "always twice": "G G a = G a",
    "in the long run, eventually": "F G F a = G F a",
    "in the long run, always": "G F G a = F G a",
    "always a next step": "G X a = false if finite",
    "eventually no next step": "F WX a = true if finite",
    "eventually until": "F(a U b) = F b",
    "until eventually": "a U F b = F b",
    "until twice": "a U (a U b) = a U b",
    "until the first": "!a U a = F a",
    "unfolded eventually": "a | X F a = F a",
    "unfolded always": "a & WX G a = G a",
    "unfolded until": "b | (a & X(a U b)) = a U b",
    "weak until": "(a U b) | G a = a W b",
    "factor next and": "X a & X b = X(a & b)",
    "factor next or": "X a | X b = X(a | b)",
    "factor weak next and": "WX a & WX b = WX(a & b)",
    "factor weak next or": "WX a | WX b = WX(a | b)",
    "factor next until": "X a U X b = X(a U b)",
    "factor eventually": "F a | F b = F(a | b)",
    "factor always": "G a & G b = G(a & b)",
    "factor until goals": "(a U b) | (a U c) = a U (b | c)",
    "factor until holds": "(a U c) & (b U c) = (a & b) U c",
    "dual of previous": "!Y !a = WY a",
    "dual of weak previous": "!WY !a = Y a",
    "dual of once": "!O !a = H a",
    "dual of historically": "!H !a = O a",
    "true since": "true S a = O a",
    "factor previous and": "Y a & Y b = Y(a & b)",
    "factor previous or": "Y a | Y b = Y(a | b)",
    "factor once": "O a | O b = O(a | b)",
    "factor historically": "H a & H b = H(a & b)",
    "endless": "X true = true if infinite",
    "never the last step": "WX false = false if infinite",
    "unfolded always, strongly": "a & X G a = G a if infinite",
    "next recurrence": "X G F a = G F a if infinite",
    "next persistence": "X F G a = F G a if infinite",
    "recurring next": "G F X a = G F a if infinite",
    "persisting next": "F G X a = F G a if infinite",
    "factor recurrence": "G F a | G F b = G F(a | b)",
    "factor persistence": "F G a & F G b = F G(a & b)",
}

# These keep the tree size, and each moves towards the way that people state requirements.
CLARIFYING = {
    "never": "!F a = G !a",
    "not always": "F !a = !G a",
    "no counterexample": "!(a & b) = a -> !b",
    "always after": "G !(a & F b) = G(a -> G !b)",
    "joint premise": "a -> (b -> c) = (a & b) -> c",
    "premise first": "(a -> b) | c = a -> (b | c)",
    "and not": "!(a -> b) = a & !b",
    "later": "F X a = X F a",
    "at the end": "G F a = F G a if finite",
    "from the next step": "G X a = X G a if infinite",
    "and to the left": "a & (b & c) = a & b & c",
    "or to the left": "a | (b | c) = a | b | c",
}


@dataclass(frozen=True)
class Rewrite:
    """A named rule: a formula that matches `pattern` is equivalent to `result`."""

    name: str
    pattern: Formula
    result: Formula

    def apply(self, formula: Formula, *, commute: bool) -> Formula | None:
        """Rewrite the formula at its root; return None if the pattern does not match there.

        With `commute`, the operands of a commutative operator may match in either order.
        """
        binding = next(_matches([(self.pattern, formula)], {}, commute), None)
        return None if binding is None else self.result.replace(binding)


@cache
def rewrites(*, shrinking: bool, infinite: bool = False) -> dict[Op, list[Rewrite]]:
    """Parse the rules of SHRINKING or CLARIFYING that hold on these traces, by root operator."""
    table: dict[Op, list[Rewrite]] = {}
    for name, text in (SHRINKING if shrinking else CLARIFYING).items():
        equation, _, traces = text.partition(" if ")
        if traces == ("finite" if infinite else "infinite"):
            continue
        pattern, result = map(parse, equation.split(" = "))
        table.setdefault(pattern.op, []).append(Rewrite(name, pattern, result))
    return table


def _matches(
    pairs: list[tuple[Formula, Formula]], binding: dict[Formula, Formula], commute: bool
) -> Iterator[dict[Formula, Formula]]:
    """Extend a binding in each way that makes every (pattern, formula) pair match.

    A binding puts formulas in place of the pattern's atoms. With `commute`, the operands of a
    commutative operator may stand in either order.
    """
    # Recursion is safe: it follows the pattern, which is small.
    if not pairs:
        yield binding
        return
    (pattern, formula), *rest = pairs
    if pattern.op is Op.ATOM:
        if binding.get(pattern, formula) is formula:
            yield from _matches(rest, binding | {pattern: formula}, commute)
    elif pattern.op is formula.op and pattern.bound == formula.bound:
        orders = [formula.args]
        if commute and formula.op in COMMUTATIVE:
            orders.append(formula.args[::-1])
        for args in orders:
            yield from _matches([*zip(pattern.args, args, strict=True), *rest], binding, commute)
