"""How other tools and papers spell things: what is read, and what gets advice.

A foreign spelling is read if it can mean only one thing, and no text that had a meaning gets
another. The rest stay errors, and `ADVICE` says what to write instead. What is special to Spot's
dialect is in `spot.py`.
"""

import re
from dataclasses import dataclass

from lark import Token

from ltlkit.logic.bounds import Bound
from ltlkit.logic.formula import Formula, Op
from ltlkit.logic.operators import Operator, Precedence
from ltlkit.logic.vocabulary import SPELLINGS

COMPARATORS = {
    **{symbol: symbol for symbol in ("<=", ">=", "==", "!=", "<", ">")},
    **{"≤": "<=", "≥": ">=", "≠": "!=", "=": "=="},
}
"""The usual spelling of each comparator."""

_FOREIGN = {
    "&": "/\\",
    "|": "\\/",
    "xor": "⊕",
    "->": "--> ⇒ ⟶ ⟹",
    "<->": "<--> ⇔ ⟷ ⟺",
    "X": "○ ◯",
    "X[!]": "Ⓧ",
    "F": "◊ ⋄ ♢",
    "G": "◻ ⬜",
    "R": "V",
    "WY": "Z",
}
WORDS = {
    **{"not": "!", "and": "&", "or": "|", "implies": "->", "iff": "<->"},
    **{"always": "G", "eventually": "F", "next": "X", "until": "U"},
    **{"historically": "H", "once": "O", "since": "S"},
}
"""The operators in words. Each is also a name that an atom may have."""
OUR_SPELLING = {theirs: ours for ours, row in _FOREIGN.items() for theirs in row.split()} | WORDS


@dataclass(frozen=True)
class Shorthand:
    """An operator that is expanded as it is read, so that no other code has to know it."""

    row: Operator

    def __call__(self, *operands: Formula, bound: Bound | None = None) -> Formula:
        assert self.row.expansion is not None
        formula: Formula = self.row.expansion(*operands, *([bound] if bound else []))
        return formula


Meaning = Op | Shorthand
MEANINGS: dict[str, Meaning] = {
    **{theirs: SPELLINGS[ours] for theirs, ours in OUR_SPELLING.items()},
    "T": Shorthand(Operator("T", Precedence.TEMPORAL, lambda a, b: ~Op.SINCE(~a, ~b))),
    **SPELLINGS,
}
"""What each spelling of an operator stands for, be it ours or foreign."""

_NAME = rf"(?!(?:[FGUOHSX]|{'|'.join(WORDS)})_?\[)\b[^\W\d]\w*"
ADVICE = {
    _NAME + r"(?:\.\w+|\[\d+\])*(?:\.\d\w*|\[(?!\d+\])-?\w+\])(?:\.\w+|\[-?\w+\])*": (
        'a name with such a dot or index takes double quotes: "{}"'
    ),
    r"\^": "write `xor` for the exclusive or, `&` for and, and `x * x` for a square",
    r"\bmod\b|%": "there is no remainder; list the values, as in `n == 0 | n == 2`",
    r"\bxnor\b": "write `<->` for xnor",
    r"\bin\s*\{": "there are no sets; list the values, as in `n == 0 | n == 2`",
    r"\bnext\s*\(": "a number has no next value; look back from there, as in `X(n == prev(n) + 1)`",
    r"\b0[us]?[bodh]\d*_\w+": "write the word {} as a plain number",
    r"\b[AE][XFG][ (]+\S": "this is CTL, and a formula here speaks of one trace; drop the A or E",
    "[‘’“”]": "quotes must be plain ones, as in \"a name\" and 'a text'",
    r"_\{": "write a bound without braces, as in F[0,5]",
}
"""For a pattern that covers the place of a syntax error, what to say. {} is the matched text."""


def advice_at(text: str, offset: int) -> str | None:
    """Give our spelling of the foreign one at which reading failed, if it is a known one."""
    for pattern, advice in ADVICE.items():
        for match in re.finditer(pattern, text):
            if match.start() <= offset < match.end():
                return advice.format(match[0])
    return None


def as_operator(token: Token, meaning: Meaning, precedence: Precedence | None = None) -> Token:
    """Give a token an operator as its value, and the operator's precedence as its type."""
    typed = token.update((precedence or meaning.row.precedence).name, str(token))
    typed.value = meaning
    return typed
