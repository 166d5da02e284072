"""Reads Spot's dialect, by turning its tokens into ours.

Spot has no definitions. Those in a file that ltlkit wrote for Spot are in ltlkit's own words, so in
`let idle = Flow=0`, Flow is a column and is compared with 0.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby

from lark import Token

from ltlkit.logic.bounds import Bound
from ltlkit.logic.formula import FALSE, TRUE, Formula, Op
from ltlkit.logic.names import RESERVED, SPOT_CONSTANTS, SPOT_GLUED
from ltlkit.logic.operators import Operator, Precedence
from ltlkit.logic.spellings import COMPARATORS, OUR_SPELLING, Meaning, Shorthand, as_operator
from ltlkit.logic.vocabulary import SPELLINGS, WITH_A_BOUND
from ltlkit.runtime.errors import InputError

_OPERATORS = {"V": Op.RELEASE, "^": Op.XOR}
_BARS = "\N{COMBINING OVERLINE}\N{COMBINING MACRON}"
_UP_TO_A_BAR = re.compile(f"[^{_BARS}]+[{_BARS}]*|.+")


def relexed(tokens: Iterable[Token]) -> Iterator[Token]:
    """Split and retype the lexer's tokens as Spot's lexer would have them."""
    for _, run in groupby(tokens, lambda token: token.type == "_NEWLINE"):
        line = list(run)
        if line[0] != "let":
            line = [piece for token in line for piece in _pieces(token)]
            line = list(_with_polarities([_as_a_word_of_spot(token) for token in line]))
        yield from map(_as_a_constant, line)


def _pieces(token: Token) -> Iterator[Token]:
    """Split `GFa` into `G F a`, and turn a bar over a name into a `!` before it."""
    if token.type != "NAME":
        yield token
        return
    for word in _UP_TO_A_BAR.findall(token):
        while word.lower() not in SPOT_CONSTANTS and _starts_with_glued_operator(word):
            yield token.update(value=word[0])
            word = word[1:]
        name = word.rstrip(_BARS) or word
        yield from [_negation(token)] * (len(word) - len(name))
        if name:
            yield token.update(value=name)


def _starts_with_glued_operator(word: str) -> bool:
    glued = SPOT_GLUED.match(word)
    return bool(glued and glued.end())


def _negation(token: Token) -> Token:
    return token.update("SYMBOL", "!")


def _as_a_word_of_spot(token: Token) -> Token:
    if token in _OPERATORS:
        return as_operator(token, _OPERATORS[token])
    # A COLUMN is a name that is never taken for a keyword.
    return token.update("COLUMN") if token == "last" else token


def _as_a_constant(token: Token) -> Token:
    if token.type in ("NAME", "NUMBER") and token.lower() in SPOT_CONSTANTS:
        return as_operator(token, SPELLINGS[SPOT_CONSTANTS[token.lower()]])
    return token


def _with_polarities(line: list[Token]) -> Iterator[Token]:
    """Read `a=0` as `!a` and `a=1` as `a`. Spot cannot read `a = 0`, so that is a comparison."""
    at = 0
    while at < len(line):
        has_polarity = _has_polarity(line, at)
        if has_polarity and line[at + 2] == "0":
            yield _negation(line[at])
        yield line[at]
        at += 3 if has_polarity else 1


def _has_polarity(line: list[Token], at: int) -> bool:
    """Tell whether an atom stands here with `=0` or `=1` after it, and no arithmetic around."""
    if line[at + 1 : at + 3] not in (["=", "0"], ["=", "1"]):
        return False
    name, equals, digit = line[at : at + 3]
    is_atom = name.type in ("QUOTED", "COLUMN") or (name.type == "NAME" and name not in RESERVED)
    around = line[max(at - 1, 0) : at] + line[at + 3 : at + 4]
    computes = any(t.type in ("ADDITIVE", "MULTIPLICATIVE") or t in COMPARATORS for t in around)
    return is_atom and equals.end_pos == digit.start_pos and not computes


def as_spot_means(token: Token) -> Token:
    """Make a bare X the weak next, and give `<->` the precedence of `->`."""
    if token.value is Op.NEXT and OUR_SPELLING.get(token, token) == "X":
        return as_operator(token, Op.WEAK_NEXT)
    if token.value is Op.IFF:
        return as_operator(token, Op.IFF, Precedence.IMPLICATION)
    return token


def bounded(op: Op, written: str) -> tuple[Meaning, str]:
    """Give the meaning of an operator with one of Spot's bounds, and the bound in our spelling.

    Spot steps through a bound with the weak next, or after a `!` with the strong one. So F[l:h!]
    and G[l:h] are ours, and F[l:h] and G[l:h!] differ from ours only where the trace ends early.
    """
    is_strong = written.endswith("!]")
    ours = written.replace("!]", "]").replace("$]", "]")
    if op not in (Op.EVENTUALLY, Op.ALWAYS) or is_strong == (op is Op.EVENTUALLY):
        return WITH_A_BOUND[op], ours
    if "?" in ours or Bound.parse(ours).timed:
        raise InputError(
            "in Spot, F[l:h] holds and G[l:h!] fails if the trace ends early; with a hole or a "
            "time, write F[l:h!] or G[l:h], or use --dialect ltlkit"
        )
    expansion = _strong_always if is_strong else _weak_eventually
    return Shorthand(Operator(op.symbol, Precedence.PREFIX, expansion)), ours


def _weak_eventually(operand: Formula, bound: Bound) -> Formula:
    ends_early = Op.ALWAYS_WITHIN(FALSE, bound=_farthest(bound))
    return Op.EVENTUALLY_WITHIN(operand, bound=bound) | ends_early


def _strong_always(operand: Formula, bound: Bound) -> Formula:
    lasts = Op.EVENTUALLY_WITHIN(TRUE, bound=_farthest(bound))
    return Op.ALWAYS_WITHIN(operand, bound=bound) & lasts


def _farthest(bound: Bound) -> Bound:
    """Give the window of the last step that Spot reaches by a next. After that it has F or G."""
    end = bound.low if bound.high is None else bound.high
    return Bound(end, end)
