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
from ltlkit.logic.comparisons import CARRIED, FUNCTIONS
from ltlkit.logic.formula import Op
from ltlkit.logic.holes import OpenBound
from ltlkit.logic.names import RESERVED
from ltlkit.logic.spellings import COMPARATORS, MEANINGS, OUR_SPELLING, WORDS, Meaning, as_operator
from ltlkit.logic.vocabulary import SPELLINGS, WITH_A_BOUND, spell_operators
from ltlkit.runtime.errors import InputError

SYMBOLS = [*COMPARATORS, "^", *(spelling for spelling in MEANINGS if not spelling.isidentifier())]
"""Everything that the lexer takes as one SYMBOL. Only Spot's dialect gives ^ a meaning."""
_LEAVES = {"NAME", "QUOTED", "BACKTICKED", "COLUMN", "TEXT", "NUMBER", "CONSTANT", "HOLE"}
ENDS_A_FORMULA = {*_LEAVES, "BITS", "_CLOSE"}

_STARTS_A_FORMULA = {*_LEAVES, "PREFIX", "FUNCTION", "SIGN", "_OPEN"}
_BEFORE_A_NUMBER = ("COMPARATOR", "ADDITIVE", "MULTIPLICATIVE")
_AFTER_A_NUMBER = (*_BEFORE_A_NUMBER, "EQUALS")
_REPEATS = re.compile(r"\[\s*([0-9]{1,3}|(?=!))\s*(!?)\]")
_BITS = re.compile(r"\[ *([0-9]{1,4}) *(?:: *([0-9]{1,4}) *)?\]")
_DOT = re.compile(r"(?:\[[0-9]+\])*\.")


class Misplaced(Exception):
    """A fault at a place in the text; the parser adds the file and the excerpt."""

    def __init__(self, offset: int | None, cause: str) -> None:
        self.offset = offset or 0
        self.cause = cause


def refine(tokens: Iterable[Token], dialect: str | None, *, lines: bool) -> list[Token]:
    """Give each token its final type. With `lines`, a newline ends a complete formula."""
    lexed = list(spot.relexed(tokens) if dialect == "spot" else tokens)
    refined = _refined(lexed, dialect, lines=lines)
    if not (lines and (places := _reset_keywords(refined))):
        return refined
    lexed = [token.update("RESET") if token.start_pos in places else token for token in lexed]
    return _refined(lexed, dialect, lines=lines)


def _reset_keywords(tokens: list[Token]) -> set[int | None]:
    """Find each `reset` that starts a line and is followed by a formula, as no atom can be."""
    return {
        token.start_pos
        for before, token, after in zip([None, *tokens], tokens, tokens[1:], strict=False)
        if (token.type, token) == ("NAME", "reset")
        and (before is None or before.type == "_NEWLINE")
        and after.type in _STARTS_A_FORMULA
    }


def _refined(tokens: list[Token], dialect: str | None, *, lines: bool) -> list[Token]:
    typed = _with_repeated_nexts([_typed(token) for token in _without_subscripts(tokens)])
    typed = _with_infix_words(_with_bits(typed))
    typed = list(_with_columns(_with_bounds(typed, dialect)))
    if dialect == "spot":
        typed = list(map(spot.as_spot_means, typed))
    elif dialect is None:
        _refuse_both_nexts(typed)
    joined = list(_join_lines(typed)) if lines else [t for t in typed if t.type != "_NEWLINE"]
    refined = _with_unreserved_operators(_with_signs(joined))
    _refuse_next_of_a_number(refined)
    return refined


def _without_subscripts(tokens: Iterable[Token]) -> list[Token]:
    """Drop the underscore of `F_[0,2]` and of `◇_[0,2]`."""
    kept: list[Token] = []
    for token in tokens:
        has_subscript = token.type == "BOUND" and kept and kept[-1].endswith("_")
        if has_subscript and (kept[-1] == "_" or kept[-1][:-1] in MEANINGS):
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
    word = _DOT.sub(lambda dot: "_" * len(dot[0]), text)
    if token.type in ("NAME", "SYMBOL") and not word.isidentifier():
        at = next(n for n in range(len(word)) if not word[: n + 1].isidentifier())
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


def _with_bits(tokens: list[Token]) -> list[Token]:
    """Tell the bits in `x[7:4]` from the bound in `F[4:7]`. Their `value` is (highest, lowest)."""
    for at, token in enumerate(tokens):
        bits = _BITS.fullmatch(token) if at and token.type == "BOUND" else None
        if not bits:
            continue
        owner, high, low = tokens[at - 1], int(bits[1]), int(bits[2] or bits[1])
        following = tokens[at + 1] if at + 1 < len(tokens) else Token("_NEWLINE", "")
        if owner.isidentifier() and owner in MEANINGS:
            is_compared = following.type in ("COMPARATOR", "EQUALS", "MULTIPLICATIVE") or (
                at > 1 and tokens[at - 2].type in _BEFORE_A_NUMBER
            )
            is_no_bound = owner.type == "NAME" and (high > low or not bits[2])
            has_operand = following.type in _STARTS_A_FORMULA and _unreserved_arity(following) < 2
            if not (is_compared or (is_no_bound and not has_operand)):
                continue
            tokens[at - 1] = owner.update("COLUMN", str(owner))
        if tokens[at - 1].type in ENDS_A_FORMULA:
            tokens[at] = token.update("BITS")
            tokens[at].value = high, low
    return tokens


def _with_infix_words(tokens: list[Token]) -> list[Token]:
    """Retype `and`, `until` and the like after what can only be an operand.

    This comes early, so that a sign or a new line may follow them. The rest are settled last.
    """
    for at, token in enumerate(tokens):
        if at and token in WORDS and _unreserved_arity(token) == 2:
            before = tokens[at - 1]
            if before.type in ENDS_A_FORMULA and not _unreserved_arity(before):
                tokens[at] = as_operator(token, MEANINGS[token])
    return tokens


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
    # For each open bracket: the function that it belongs to, and whether it now holds a number.
    brackets = [("", False)]
    for at, token in enumerate(tokens):
        before, after = types[at], types[at + 2]
        if after == "ADDITIVE" and _looks_like_a_sign(tokens, at + 1):
            after = "SIGN"
        if token.type == "_OPEN":
            called = str(tokens[at - 1]) if at and _is_a_function(tokens[at - 1]) else ""
            brackets.append((called, called != "count" if called else brackets[-1][1]))
        elif token.type == "_CLOSE" and len(brackets) > 1:
            brackets.pop()
        elif token.type == "_COMMA" and brackets[-1][0] == "latest":
            brackets[-1] = "latest", False
        is_word = token.isidentifier() and token.type not in ("LET", "RESET")
        is_word = is_word and not (token in WORDS and token.type != "NAME")
        is_a_truth_value = token.value in (Op.TRUE, Op.FALSE) and before == "COMPARATOR"
        is_a_number = brackets[-1][1] or before in _BEFORE_A_NUMBER or after in _AFTER_A_NUMBER
        if _is_a_function(token) and after == "_OPEN":
            yield token.update("FUNCTION")
        elif is_word and is_a_number and not is_a_truth_value:
            yield token.update("COLUMN", str(token))
        else:
            yield token


def _is_a_function(token: Token) -> bool:
    return token.type == "NAME" and token in (*FUNCTIONS, *CARRIED)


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


def _refuse_next_of_a_number(tokens: list[Token]) -> None:
    """Refuse NuSMV's `next(n) = n + 1`, which would otherwise be read as `X(n == n + 1)`."""
    before_each_bracket: list[Token] = []
    for at, token in enumerate(tokens[:-1]):
        if token.type == "_OPEN":
            before_each_bracket.append(tokens[at - 1] if at else token)
        elif token.type == "_CLOSE" and before_each_bracket:
            word = before_each_bracket.pop()
            if word == "next" and tokens[at + 1].type in _AFTER_A_NUMBER:
                raise Misplaced(word.start_pos, "a number has no next value")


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
