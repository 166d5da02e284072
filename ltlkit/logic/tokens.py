"""The step between lexing and parsing: which tokens are operators, and where lines continue.

The lexer knows words and symbols, but no operator. Here a token that spells an operator gets that
operator as its `value`, and the operator's precedence as its type, which is all the grammar needs.
`str(token)` stays the text as it was written.
"""

import re
from collections.abc import Iterable, Iterator

from lark import Token

from ltlkit.logic import spot
from ltlkit.logic.bounds import Bound
from ltlkit.logic.comparisons import FUNCTIONS
from ltlkit.logic.formula import Op
from ltlkit.logic.holes import OpenBound
from ltlkit.logic.names import RESERVED
from ltlkit.logic.spellings import COMPARATORS, MEANINGS, OUR_SPELLING, Meaning, as_operator
from ltlkit.logic.vocabulary import SPELLINGS, WITH_A_BOUND, spell_operators
from ltlkit.runtime.errors import InputError

SYMBOLS = [*COMPARATORS, "^", *(spelling for spelling in MEANINGS if not spelling.isidentifier())]
"""Everything that the lexer takes as one SYMBOL. Only Spot's dialect gives ^ a meaning."""
_LEAVES = {"NAME", "QUOTED", "COLUMN", "NUMBER", "CONSTANT", "HOLE"}
ENDS_A_FORMULA = {*_LEAVES, "_CLOSE"}

_STARTS_A_FORMULA = {*_LEAVES, "PREFIX", "FUNCTION", "SIGN", "_OPEN"}
_BEFORE_A_NUMBER = ("COMPARATOR", "ADDITIVE", "MULTIPLICATIVE")
_AFTER_A_NUMBER = (*_BEFORE_A_NUMBER, "EQUALS")
_REPEATS = re.compile(r"\[\s*([0-9]{1,3}|(?=!))\s*(!?)\]")


class Misplaced(Exception):
    """A fault at a place in the text; the parser adds the file and the excerpt."""

    def __init__(self, offset: int | None, cause: str) -> None:
        self.offset = offset or 0
        self.cause = cause


def refine(tokens: Iterable[Token], dialect: str | None, *, lines: bool) -> list[Token]:
    """Give each token its final type. With `lines`, a newline ends a complete formula."""
    if dialect == "spot":
        tokens = spot.relexed(tokens)
    typed = _with_repeated_nexts([_typed(token) for token in _without_subscripts(tokens)])
    typed = list(_with_columns(_with_bounds(typed, dialect)))
    if dialect == "spot":
        typed = list(map(spot.as_spot_means, typed))
    elif dialect is None:
        _refuse_both_nexts(typed)
    joined = list(_join_lines(typed)) if lines else [t for t in typed if t.type != "_NEWLINE"]
    return _with_unreserved_operators(_with_signs(joined))


def _without_subscripts(tokens: Iterable[Token]) -> list[Token]:
    """Drop the underscore of `F_[0,2]` and of `◇_[0,2]`."""
    kept: list[Token] = []
    for token in tokens:
        if token.type == "BOUND" and kept and kept[-1].endswith("_"):
            word = kept.pop()
            kept += [word.update(value=word[:-1])] if word != "_" else []
        kept.append(token)
    return kept


def _typed(token: Token) -> Token:
    """Recognise the symbols and the reserved words, and refuse a word that is no identifier."""
    text = str(token)
    if token.type == "SYMBOL" and text in COMPARATORS:
        return token.update("EQUALS" if text == "=" else "COMPARATOR")
    if token.type == "NAME" and text == "let":
        return token.update("LET")
    if text in MEANINGS and (token.type == "SYMBOL" or (token.type == "NAME" and text in RESERVED)):
        return as_operator(token, MEANINGS[text])
    if token.type in ("NAME", "SYMBOL") and not text.isidentifier():
        at = next(n for n in range(len(text)) if not text[: n + 1].isidentifier())
        raise Misplaced((token.start_pos or 0) + at, f"unexpected character {text[at]!r}")
    return token


def _with_repeated_nexts(tokens: list[Token]) -> list[Token]:
    """Read `X[2] a` as `X X a`, and `X[2!] a` as `X[!] X[!] a`. In `X[2] - y`, X is no next."""
    kept: list[Token] = []
    for at, token in enumerate(tokens):
        repeats = token.type == "BOUND" and _REPEATS.fullmatch(token)
        has_operand = at + 1 < len(tokens) and tokens[at + 1].type not in _AFTER_A_NUMBER
        if repeats and has_operand and kept and kept[-1].value is Op.NEXT:
            one = kept.pop()
            one = as_operator(one.update(value="X[!]"), Op.NEXT) if repeats[2] else one
            kept += [one] * int(repeats[1] or 1)
        else:
            kept.append(token)
    return kept


def _with_bounds(tokens: list[Token], dialect: str | None) -> list[Token]:
    """Read each bound into its token's `value`, and make the operator before it the bounded one."""
    for at, token in enumerate(tokens):
        if token.type != "BOUND":
            continue
        op = MEANINGS.get(str(tokens[at - 1])) if at else None
        if not isinstance(op, Op) or op not in WITH_A_BOUND:
            cause = f"a bound follows one of {spell_operators(WITH_A_BOUND)}"
            raise Misplaced(token.start_pos, f"{cause}; quote a name that has square brackets")
        # The lexer lets a round bracket close only a window that has no end, as in [0,inf).
        text = f"{token[:-1]}]"
        meaning: Meaning = WITH_A_BOUND[op]
        try:
            if dialect == "spot":
                meaning, text = spot.bounded(op, text)
            token.value = (OpenBound if "?" in text else Bound).parse(text)
        except InputError as error:
            raise Misplaced(token.start_pos, str(error)) from None
        tokens[at - 1] = as_operator(tokens[at - 1], meaning)
    return tokens


def _with_columns(tokens: list[Token]) -> Iterator[Token]:
    """Retype the words in and around arithmetic: in `abs(X) > W`, X and W are columns."""
    types = ["", *(token.type for token in tokens), ""]
    depth_in_a_call = 0
    for at, token in enumerate(tokens):
        before, after = types[at], types[at + 2]
        if after == "ADDITIVE" and _looks_like_a_sign(tokens, at + 1):
            after = "SIGN"
        if depth_in_a_call or (at and before == "NAME" and tokens[at - 1] in FUNCTIONS):
            depth_in_a_call += (token.type == "_OPEN") - (token.type == "_CLOSE")
            depth_in_a_call = max(depth_in_a_call, 0)
        is_word = token.isidentifier() and token.type != "LET"
        is_a_truth_value = token.value in (Op.TRUE, Op.FALSE) and before == "COMPARATOR"
        is_a_number = depth_in_a_call or before in _BEFORE_A_NUMBER or after in _AFTER_A_NUMBER
        if token.type == "NAME" and token in FUNCTIONS and after == "_OPEN":
            yield token.update("FUNCTION")
        elif is_word and is_a_number and not is_a_truth_value:
            yield token.update("COLUMN", str(token))
        else:
            yield token


def _looks_like_a_sign(tokens: list[Token], at: int) -> bool:
    """Tell `X -y`, the next step's negated y, from `X - y` and `X-y`, by the spaces."""
    touches_next = at + 1 < len(tokens) and tokens[at].end_pos == tokens[at + 1].start_pos
    return touches_next and tokens[at - 1].end_pos != tokens[at].start_pos


def _with_signs(tokens: list[Token]) -> list[Token]:
    """Retype each + and - that has no operand on its left."""
    for at, token in enumerate(tokens):
        if token.type == "ADDITIVE":
            follows_an_operand = at and tokens[at - 1].type in ENDS_A_FORMULA
            # A word such as H would be a column by now, if the spaces allowed that.
            if not follows_an_operand or _is_our_unreserved_word(tokens[at - 1]):
                tokens[at] = token.update("SIGN")
    return tokens


def _refuse_both_nexts(tokens: list[Token]) -> None:
    """Refuse text with both X[!] and a bare X: it may be meant for Spot, whose bare X is weak."""
    nexts = {OUR_SPELLING.get(t, str(t)): t for t in reversed(tokens) if t.value is Op.NEXT}
    if len(nexts) > 1:
        raise Misplaced(
            nexts["X"].start_pos,
            "X is ambiguous beside X[!]: use --dialect spot if it is the weak next, "
            "or --dialect ltlkit if it is the strong one",
        )


def _join_lines(tokens: list[Token]) -> Iterator[Token]:
    """Drop the newlines that stand inside brackets or after an operator."""
    depth, complete = 0, False
    for token in tokens:
        if token.type == "_NEWLINE" and (depth > 0 or not complete):
            continue
        depth += (token.type == "_OPEN") - (token.type == "_CLOSE")
        is_infix_word = complete and _is_our_unreserved_word(token) and SPELLINGS[token].arity == 2
        complete = token.type in ENDS_A_FORMULA and not is_infix_word
        yield token


def _is_our_unreserved_word(token: Token) -> bool:
    """Tell O or S from a foreign word such as Z or T, which users' formulas have as a name.

    So `Z -1 > 0` still subtracts, and a line that ends in `O T` is complete.
    """
    return token.type == "NAME" and token in SPELLINGS


def _unreserved_arity(token: Token) -> int:
    """Give the arity of the operator that this name could also be, or 0 if there is none."""
    return MEANINGS[token].row.arity if token.type == "NAME" and token in MEANINGS else 0


def _with_unreserved_operators(tokens: list[Token]) -> list[Token]:
    """Turn the words that are not reserved into operators, where an atom could not stand.

    After a complete operand, such a word can only be a binary operator. Before an operand, it is a
    prefix operator if reading it as an atom would leave that operand dangling.
    """
    if not any(map(_unreserved_arity, tokens)):
        return tokens
    continues = _may_follow_an_operand(tokens)
    retyped: list[Token] = []
    for at, token in enumerate(tokens):
        arity = _unreserved_arity(token)
        after_an_operand = bool(retyped) and retyped[-1].type in ENDS_A_FORMULA
        is_infix = arity == 2 and after_an_operand
        is_prefix = arity == 1 and not after_an_operand and not continues[at + 1]
        retyped.append(as_operator(token, MEANINGS[token]) if is_infix or is_prefix else token)
    return retyped


def _may_follow_an_operand(tokens: list[Token]) -> list[bool]:
    """Tell for each position whether the rest reads well if an operand has just ended there."""
    follows = [True] * (len(tokens) + 1)
    next_can_start = False
    for at in reversed(range(len(tokens))):
        token, arity = tokens[at], _unreserved_arity(tokens[at])
        starts = token.type in _STARTS_A_FORMULA
        follows[at] = not starts or (arity == 2 and next_can_start)
        if token.type == "NAME":
            starts = follows[at + 1] or (arity == 1 and next_can_start)
        next_can_start = starts
    return follows
