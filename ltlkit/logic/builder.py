"""From a parse tree to formulas, definitions and the terms of comparisons.

Until its end is seen, `(x + y)` or `(x)` may turn out to be a formula or one side of a comparison.
So the grammar has one kind of expression for both, and here each part is taken as a formula or as
a number once its surroundings show which is needed.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import dropwhile, groupby, pairwise, takewhile
from typing import Any, NamedTuple, cast

from lark import Token
from lark.visitors import Transformer_NonRecursive

from ltlkit.logic.abbreviations import Let, Misused, Scope, make_let
from ltlkit.logic.comparisons import (
    CARRIED,
    DEEPEST_TERM,
    Arithmetic,
    Carried,
    Column,
    Comparison,
    Term,
    Text,
    may_be_text,
    write_term,
)
from ltlkit.logic.definitions import Definition
from ltlkit.logic.formula import FALSE, TRUE, Formula, atom, conjunction, looks_ahead
from ltlkit.logic.holes import Hole
from ltlkit.logic.names import unquote
from ltlkit.logic.numbers import read_number
from ltlkit.logic.spellings import COMPARATORS, Meaning
from ltlkit.logic.tokens import Misplaced
from ltlkit.runtime.errors import InputError

QUOTING_HINT = "quote an atom that has spaces, starts with a digit or is a keyword"
_ARGUMENTS = {
    "prev": "one value, as in prev(x)",
    "latest": "a value and a condition, as in latest(user, submit)",
    "count": "one condition, as in count(reminder)",
    "activation": "one value, as in activation(x)",
}


class Statement(NamedTuple):
    """A formula of a spec, with its name and with where it starts and stops in the text."""

    name: str | None
    formula: Formula
    start: int = 0
    stop: int = 0
    is_reset: bool = False
    """Whether it is the line `reset FORMULA`, and so no rule."""


class _Number(NamedTuple):
    """A part that can only be a number, with its depth and a token to point at in messages."""

    term: Term
    token: Token
    depth: int = 1


Part = Formula | _Number | Token
"""A token is a name, which may still be an atom or a column, or it is a text."""


class Builder(Transformer_NonRecursive[Token, Any]):
    """Builds what the text says, with one method for each rule of the grammar."""

    def __init__(self, tokens: list[Token]) -> None:
        super().__init__(visit_tokens=False)
        self._tokens = tokens
        self._taken: set[tuple[str, str]] = set()
        self._scope = Scope()

    def apply(self, children: list[Any]) -> Formula:
        operator, *operands = children
        op: Meaning = operator.value
        return op(*map(as_formula, operands))

    def infix(self, children: list[Any]) -> Formula:
        left, operator, right = children
        return self.apply([operator, left, right])

    def prefix(self, children: list[Any]) -> Formula:
        operator, bound, *operands = children
        op: Meaning = operator.value
        return op(*map(as_formula, operands), bound=bound.value if bound else None)

    def temporal_infix(self, children: list[Any]) -> Formula:
        left, operator, bound, right = children
        return self.prefix([operator, bound, left, right])

    def group(self, children: list[Part]) -> Part:
        """Drop brackets. A quoted name in brackets is a name, even where it could be text."""
        (inner,) = children
        if isinstance(inner, Token) and inner.type == "QUOTED":
            return inner.update("COLUMN", unquote(inner))
        return inner

    def number(self, children: list[Token]) -> _Number:
        (token,) = children
        try:
            return _Number(read_number(token), token)
        except InputError as error:
            raise Misplaced(token.start_pos, str(error)) from None

    def bits(self, children: list[Any]) -> _Number:
        operand, token = children
        high, low = token.value
        if high < low:
            raise Misplaced(token.start_pos, f"the highest bit comes first: [{low}:{high}]")
        ends = [_Number(float(end), token) for end in (high, low)]
        return _arithmetic("bits", token, [_as_number(operand, token), *ends])

    def signed(self, children: list[Any]) -> _Number:
        sign, operand = children
        number = _as_number(operand, sign)
        if sign == "+":
            return number
        if isinstance(number.term, float):
            return _Number(-number.term, sign)
        return _arithmetic("negate", sign, [number])

    def arithmetic(self, children: list[Any]) -> _Number:
        left, operator, right = children
        operands = [_as_number(left, operator), _as_number(right, operator)]
        return _arithmetic(str(operator), operator, operands)

    def call(self, children: list[Any]) -> _Number:
        function, *arguments = children
        if function in CARRIED:
            return _carried(function, arguments)
        operands = [_as_number(argument, function) for argument in arguments]
        if function == "diff" and len(operands) == 1:
            operands.append(_Number(1.0, function))
        if fault := _fault_in_arguments(function, [operand.term for operand in operands]):
            raise Misplaced(function.start_pos, fault)
        return _arithmetic(str(function), function, operands)

    def comparison(self, children: list[Any]) -> Formula:
        """Make an atom of each link of a chain such as `0 < x < 5`."""
        if len(children) > 3 and children[1] == "=" and self._starts_a_line(children[0]):
            raise Misplaced(children[0].start_pos, "a definition starts with `let`")
        links = []
        for left, token, right in zip(children[::2], children[1::2], children[2::2], strict=False):
            links.append(atom(_compared(left, token, right)))
        return conjunction(links)

    def statement(self, children: list[Any]) -> Statement:
        name, _, formula = children
        claimed = None if name is None else self._claim("formula", name)
        return Statement(claimed, as_formula(formula))

    def reset(self, children: list[Any]) -> Statement:
        keyword, formula = children
        self._claim("line", keyword)
        return Statement(None, as_formula(formula), is_reset=True)

    def definition(self, children: list[Any]) -> Let:
        _, name, equals, part = children
        meaning: Formula | Term | Text
        if isinstance(part, _Number) and not _is_one_bit(part.term):
            meaning = part.term
        else:
            meaning = Text(unquote(part)) if _is(part, "TEXT") else as_formula(part)
        one = make_let(self._claim("atom", name), meaning, self._text_after(equals))
        with _pointing_into(self._line_from(name)):
            one = self._scope.add(one)
        return replace(one, line=name.line) if isinstance(one, Definition) else one

    def spec(self, children: list[Any]) -> list[Any]:
        """Finish each statement. Each entry is one run of tokens between newlines."""
        runs = groupby(self._tokens, lambda token: token.type == "_NEWLINE")
        lines = (list(tokens) for is_newline, tokens in runs if not is_newline)
        return [
            self._finished(entry, line) if isinstance(entry, Statement) else entry
            for entry, line in zip(children, lines, strict=True)
        ]

    def _finished(self, statement: Statement, line: list[Token]) -> Statement:
        """Give a statement its place, and write out the abbreviations, also those below it."""
        with _pointing_into(line):
            formula = self._scope.written_out(statement.formula)
        start, stop = line[0].start_pos or 0, line[-1].end_pos or 0
        return statement._replace(formula=formula, start=start, stop=stop)

    def _line_from(self, first: Token) -> list[Token]:
        rest = dropwhile(lambda token: token is not first, self._tokens)
        return list(takewhile(lambda token: token.type != "_NEWLINE", rest))

    def _starts_a_line(self, part: Part) -> bool:
        before = [None, *self._tokens]
        return any(
            token is part and (earlier is None or earlier.type == "_NEWLINE")
            for earlier, token in zip(before, self._tokens, strict=False)
        )

    def _claim(self, kind: str, token: Token) -> str:
        """Return the name that a formula or an atom is given, unless another has it already."""
        name = _name(token)
        if (kind, name) in self._taken:
            raise Misplaced(token.start_pos, f"the {kind} {name!r} is defined twice")
        self._taken.add((kind, name))
        return name

    def _text_after(self, equals: Token) -> str:
        """Give the rest of the entry as it was written, on one line and without comments."""
        pairs = pairwise(self._line_from(equals))
        return "".join(b if b.start_pos == a.end_pos else f" {b}" for a, b in pairs).strip()


@contextmanager
def _pointing_into(line: list[Token]) -> Iterator[None]:
    """Point at the last mention of a name that is misused in this line."""
    try:
        yield
    except Misused as error:
        mentions = (token for token in reversed(line) if _name(token) == error.name)
        raise Misplaced(next(mentions, line[0]).start_pos, str(error)) from None


def _is_one_bit(term: Term) -> bool:
    match term:
        case Arithmetic("bits", (_, high, low)):
            return high == low
    return False


def as_formula(part: Part) -> Formula:
    """Take a part as a formula, so that a name is an atom."""
    if _is(part, "TEXT"):
        advice = f"compare it, as in `mode == {part}`, or put an atom's name in double quotes"
        raise Misplaced(cast(Token, part).start_pos, f"{part} is a text; {advice}")
    if isinstance(part, _Number):
        if _is_one_bit(part.term):
            return atom(Comparison(part.term, "==", 1.0))
        text = write_term(part.term)
        advice = QUOTING_HINT
        if isinstance(part.term, Carried) and part.term.function == "prev":
            advice = f"compare it, as in `{text} > 0`, or write `Y a` for an atom's previous value"
        elif isinstance(part.term, Arithmetic | Carried):
            advice = f"compare it, as in `{text} > 0`, or put an atom's name in double quotes"
        raise Misplaced(part.token.start_pos, f"{text} is not a formula; {advice}")
    return atom(_name(part)) if isinstance(part, Token) else part


def _as_number(part: Part, operator: Token) -> _Number:
    """Take an operand of `operator` as a number, so that a name is a column and `true` is 1."""
    if isinstance(part, Token):
        if part.type == "TEXT":
            cause = f"{operator} takes numbers, but {part} is a text, which allows only == and !="
            raise Misplaced(part.start_pos, cause)
        return _Number(Column(_name(part)), part)
    if isinstance(part, _Number):
        return part
    if part in (TRUE, FALSE):
        return _Number(float(part is TRUE), operator)
    raise Misplaced(operator.start_pos, f"{operator} takes numbers, but `{part}` is a formula")


def _is(part: Part, *types: str) -> bool:
    return isinstance(part, Token) and part.type in types


def _compared(left: Any, token: Token, right: Any) -> Comparison:
    """Compare two parts. A text goes on the right, where double quotes make one too."""
    comparator = COMPARATORS[str(token)]
    if comparator in ("==", "!=") and _is(left, "TEXT"):
        left, right = right, left
    if comparator not in ("==", "!=") or not _is(right, "TEXT", "QUOTED"):
        return Comparison(_as_number(left, token).term, comparator, _as_number(right, token).term)
    if right.type == "QUOTED":
        return Comparison(_as_number(left, token).term, comparator, _name(right))
    if not _is(left, "TEXT") and may_be_text(term := _as_number(left, token).term):
        return Comparison(term, comparator, Text(unquote(right)))
    raise Misplaced(right.start_pos, f"the text {right} can be compared only with a column's value")


def _arithmetic(operator: str, token: Token, operands: list[_Number]) -> _Number:
    term = Arithmetic(operator, tuple(operand.term for operand in operands))
    return _deeper(term, token, max(operand.depth for operand in operands))


def _deeper(term: Term, token: Token, depth_of_parts: int) -> _Number:
    if depth_of_parts >= DEEPEST_TERM:
        raise Misplaced(token.start_pos, f"the arithmetic is over {DEEPEST_TERM} levels deep")
    return _Number(term, token, depth_of_parts + 1)


def _carried(function: Token, arguments: list[Part]) -> _Number:
    """Build a call of prev, latest, count or activation."""
    name: Any = str(function)
    if len(arguments) != (2 if name == "latest" else 1):
        raise Misplaced(function.start_pos, f"{name} takes {_ARGUMENTS[name]}")
    value = None if name == "count" else _as_number(arguments[0], function)
    condition = as_formula(arguments[-1]) if name in ("latest", "count") else None
    if condition and looks_ahead(condition):
        cause = f"the condition of {name} cannot look ahead, as `{condition}` does"
        raise Misplaced(function.start_pos, cause)
    term = Carried(name, value.term if value else None, condition)
    # Each level of conditions takes several calls to walk.
    nested = 5 * _nesting(condition) if condition else 0
    return _deeper(term, function, max(value.depth if value else 0, nested))


def _nesting(condition: Formula) -> int:
    inner = (one for test in condition.comparisons for one in test.conditions)
    return 1 + max(map(_nesting, inner), default=0)


def _fault_in_arguments(function: str, arguments: list[Term]) -> str | None:
    """Say what is wrong with the arguments of a function, if anything is."""
    if function == "abs":
        return None if len(arguments) == 1 else "abs takes one number"
    if function == "known":
        is_a_column = len(arguments) == 1 and isinstance(arguments[0], Column)
        return None if is_a_column else "known takes one column"
    if function == "diff":
        steps = arguments[1]
        if len(arguments) == 2 and isinstance(steps, float) and steps.is_integer() and steps >= 1:
            return None
        return "diff takes a signal and a whole number of steps, 1 or more, as in diff(x, 3)"
    return None if len(arguments) > 1 else f"{function} takes two or more numbers of one step"


def _name(token: Token) -> str:
    if token.type == "HOLE":
        return Hole(token.partition(":")[0])
    return unquote(token) if token.type in ("QUOTED", "BACKTICKED") else str(token)
