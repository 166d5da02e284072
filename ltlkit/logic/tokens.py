"""The step between lexing and parsing: keywords, dialects and continued lines."""

from collections.abc import Iterable, Iterator

from lark import Token

from ltlkit.logic.formula import Op
from ltlkit.logic.names import KEYWORDS, SPOT_CONSTANTS, SPOT_GLUED

ENDS_A_FORMULA = {"NAME", "QUOTED", "NUMBER", "TRUE", "FALSE", "LAST", "_CLOSE"}
_IN_SPOT = {"NEXT": "WEAK_NEXT", "IFF": "SPOT_IFF"}


class Misplaced(Exception):
    """A fault at a place in the text; the parser adds the file and the excerpt."""

    def __init__(self, offset: int | None, cause: str) -> None:
        self.offset = offset or 0
        self.cause = cause


def refine(tokens: Iterable[Token], dialect: str | None, *, lines: bool) -> list[Token]:
    """Give each token its final type. With `lines`, a newline ends a complete formula."""
    if dialect == "spot":
        tokens = _as_spot_reads(tokens)
    typed = list(_columns_in_comparisons([_keyword(token) for token in tokens]))
    if dialect == "spot":
        typed = [token.update(_IN_SPOT.get(token.type, token.type)) for token in typed]
    elif dialect is None:
        _refuse_both_nexts(typed)
    return list(_join_lines(typed)) if lines else [t for t in typed if t.type != "_NEWLINE"]


def _keyword(token: Token) -> Token:
    if token.type != "NAME":
        return token
    if token.value in KEYWORDS:
        return token.update(KEYWORDS[token.value].name)
    for length in range(1, 0 if token.value.isidentifier() else len(token) + 1):
        if not token[:length].isidentifier():
            offset = (token.start_pos or 0) + length - 1
            raise Misplaced(offset, f"unexpected character {token[length - 1]!r}")
    return token.update("LET") if token.value == "let" else token


def _columns_in_comparisons(tokens: list[Token]) -> Iterator[Token]:
    """In `X > 2`, X is a column and no operator; in `open == true`, true is 1."""
    types = ["", *(token.type for token in tokens), ""]
    for before, token, after in zip(types, tokens, types[2:], strict=False):
        if token.value in ("true", "false") and before == "COMPARATOR":
            yield token.update("NUMBER", str(int(token.value == "true")))
        elif token.value in KEYWORDS and (
            before == "COMPARATOR" or after in ("COMPARATOR", "EQUALS")
        ):
            yield token.update("NAME")
        else:
            yield token


def _as_spot_reads(tokens: Iterable[Token]) -> Iterator[Token]:
    previous = None
    for token in tokens:
        if token.type == "NAME" and (glued := SPOT_GLUED.match(token)) and glued.end():
            for letter in glued[0]:
                yield token.update(value=letter)
            token = token.update(value=token[glued.end() :])
        if token.type == "NUMBER" and previous in ("COMPARATOR", "EQUALS"):
            yield token
        elif token.type in ("NAME", "NUMBER") and token.lower() in SPOT_CONSTANTS:
            yield token.update(SPOT_CONSTANTS[token.lower()].name)
        elif token.value:
            yield token.update(Op.RELEASE.name) if token.value == "V" else token
        previous = token.type


def _refuse_both_nexts(tokens: list[Token]) -> None:
    bare = next((token for token in tokens if token.type == "NEXT"), None)
    if bare and any(token.type == "STRONG_NEXT" for token in tokens):
        raise Misplaced(
            bare.start_pos,
            "X is ambiguous beside X[!]: use --dialect spot if it is the weak next, "
            "or --dialect ltlkit if it is the strong one",
        )


def _join_lines(tokens: list[Token]) -> Iterator[Token]:
    depth, complete = 0, False
    for token in tokens:
        if token.type == "_NEWLINE" and (depth > 0 or not complete):
            continue
        depth += (token.type == "_OPEN") - (token.type == "_CLOSE")
        complete = token.type in ENDS_A_FORMULA
        yield token
