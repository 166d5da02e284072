"""The conditions of a Declare constraint, as in `|A.amount > 100 |same user |0,3,d`.

A data condition becomes a formula of comparisons, whose columns are called `A.amount` for the
activation's attribute and `T.amount` for the target's. `declare_meanings.py` places it in a rule.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from math import isfinite

import lark
from lark import Token

from ltlkit.logic.bounds import SECONDS_IN, Bound
from ltlkit.logic.comparisons import Arithmetic, Column, Comparison, Term, Text, parts_of
from ltlkit.logic.formula import TRUE, Formula, atom, conjunction, disjunction
from ltlkit.runtime.errors import InputError, ParseError
from ltlkit.runtime.files import bundled

ACTIVATION, TARGET = "A.", "T."
UNITS = {"d": SECONDS_IN["d"], "h": SECONDS_IN["h"], "m": SECONDS_IN["min"], "s": SECONDS_IN["s"]}

_AMOUNT = r"\s*([0-9]{1,18}(?:\.[0-9]{1,9})?)\s*"
_WINDOW = re.compile(rf"{_AMOUNT},{_AMOUNT},\s*([smhd])\s*", re.IGNORECASE)
_TRUTH_VALUES = {"true": 1.0, "false": 0.0}
_MOST_TERMS = 100
"""In one sum or product. Terms are walked by recursion."""


@dataclass(frozen=True)
class Conditions:
    """What stands between the bars. Each part is `TRUE` or None if it is left empty."""

    activation: Formula = TRUE
    correlation: Formula = TRUE
    window: Bound | None = None
    text: str = field(default="", compare=False)
    """All three as a file has them, from the first bar on."""

    def __bool__(self) -> bool:
        return self != Conditions()


def has_value(term: Term, comparator: str = "==") -> Formula:
    """Make the test that an event has an attribute, or with `!=` that it lacks it."""
    return atom(Comparison(Arithmetic("known", (term,)), "==", float(comparator == "==")))


def parse_window(text: str) -> Bound:
    """Read a time condition, such as `0,3,d`."""
    if not (match := _WINDOW.fullmatch(text)):
        raise InputError("a time condition is `MIN,MAX,UNIT`, as in 0,3,d, with s, m, h or d")
    unit = UNITS[match[3].lower()]
    return Bound(Fraction(match[1]) * unit, Fraction(match[2]) * unit, timed=True)


def parse_condition(text: str, events: Mapping[str, str]) -> Formula:
    """Read a data condition. A ParseError gives the column within `text`.

    `events` maps the names that may stand before a dot to ACTIVATION or TARGET.
    """
    try:
        condition: Formula = _Builder(events).transform(_parser().parse(text))
    except lark.exceptions.VisitError as error:
        raise error.orig_exc from None
    except lark.UnexpectedInput as error:
        if isinstance(error, lark.UnexpectedToken) and error.token.type == "$END":
            cause = "the condition ends too soon; a whole one is like `A.x > 1` or `A.x is c`"
            raise ParseError(cause, 1, len(text.rstrip()) + 1) from None
        found = text[error.column - 1 :].split()[0]
        raise ParseError(f"unexpected {found!r} in the condition", 1, error.column) from None
    return condition


@cache
def _parser() -> lark.Lark:
    grammar = (bundled("grammars") / "declare.lark").read_text(encoding="utf-8")
    return lark.Lark(grammar, start="condition", parser="lalr")


def _fault(token: Token, cause: str) -> ParseError:
    return ParseError(cause, 1, token.column or 1)


@lark.v_args(inline=True)
class _Builder(lark.visitors.Transformer_NonRecursive[Token, Formula]):
    """Has a method for each rule of grammars/declare.lark. A `str` among the terms is a text."""

    def __init__(self, events: Mapping[str, str]) -> None:
        super().__init__()
        self._events = events

    def either(self, left: Formula, right: Formula) -> Formula:
        return left | right

    def both(self, left: Formula, right: Formula) -> Formula:
        return left & right

    def negation(self, test: Formula) -> Formula:
        return ~test

    def comparison(self, left: Term | str, sign: Token, right: Term | str) -> Formula:
        return self._test(left, "==" if sign == "=" else str(sign), right, sign)

    def equation(self, left: Term | str, verb: Token, value: Token) -> Formula:
        comparator = "==" if verb.type in ("IS", "IN") else "!="
        event, dot, name = value.partition(".")
        if dot and name and event in ("A", "T", *self._events):
            return self._test(left, comparator, self.attribute(value), verb)
        return self._test(left, comparator, self.word(value), verb)

    def membership(self, left: Term | str, verb: Token, *values: Token) -> Formula:
        join = disjunction if verb.type == "IN" else conjunction
        return join(self.equation(left, verb, value) for value in values)

    def agreement(self, word: Token, name: Token) -> Formula:
        if TARGET not in self._events.values():
            raise _fault(word, f"`{word}` needs a target, so it belongs in a correlation condition")
        comparator = "==" if word.type == "SAME" else "!="
        return self._test(Column(TARGET + name), comparator, Column(ACTIVATION + name), word)

    def arithmetic(self, left: Term | str, operator: Token, right: Term | str) -> Term:
        return self._computed(str(operator), operator, left, right)

    def signed(self, sign: Token, term: Term | str) -> Term | str:
        if isinstance(term, float):
            return -term if sign == "-" else term
        return self._computed("negate", sign, term) if sign == "-" else term

    def attribute(self, token: Token) -> Term:
        event, _, name = token.partition(".")
        if event not in self._events:
            allowed = " or ".join(f"`{one}{name}`" for one in sorted({*self._events.values()}))
            raise _fault(token, f"`{event}.` names no event of this condition; write {allowed}")
        return Column(self._events[event] + name)

    def number(self, token: Token) -> Term:
        if not isfinite(float(token)):
            raise _fault(token, "the number is too large")
        return float(token)

    def word(self, token: Token) -> Term | str:
        if len(token) > 1 and token[0] == token[-1] and token[0] in "'\"":
            return token[1:-1]
        return _TRUTH_VALUES.get(token.lower(), str(token))

    def _computed(self, operator: str, token: Token, *operands: Term | str) -> Term:
        terms = tuple(operand for operand in operands if not isinstance(operand, str))
        if len(terms) < len(operands):
            raise _fault(token, f"`{token}` takes numbers, and attributes such as `A.amount`")
        if len(list(parts_of(term := Arithmetic(operator, terms)))) > _MOST_TERMS:
            raise _fault(token, f"a side of a comparison has at most {_MOST_TERMS} parts")
        return term

    def _test(self, left: Term | str, comparator: str, right: Term | str, at: Token) -> Formula:
        if isinstance(left, str):
            raise _fault(at, f"{left!r} is no attribute; write `A.{left}` or `T.{left}`")
        if isinstance(right, str):
            if comparator not in ("==", "!=") or not isinstance(left, Column):
                raise _fault(
                    at, f"the text {right!r} can only equal an attribute or differ from it"
                )
            if right == "?":
                # The readers of logs take `?` for a lost value.
                return has_value(left, "!=" if comparator == "==" else "==")
            right = Text(right)
        return atom(Comparison(left, comparator, right))
