"""Text to formulas, through the Lark grammar."""

from dataclasses import dataclass
from typing import Any

from lark import Token, UnexpectedCharacters, UnexpectedToken
from lark.exceptions import VisitError

from ltlkit.logic.abbreviations import Let
from ltlkit.logic.builder import QUOTING_HINT, Builder, Statement, as_formula
from ltlkit.logic.formula import Formula
from ltlkit.logic.grammar import lark_parser, lex
from ltlkit.logic.names import check_dialect, quote
from ltlkit.logic.spellings import advice_at
from ltlkit.logic.tokens import ENDS_A_FORMULA, Misplaced, refine
from ltlkit.runtime.errors import InputError, ParseError

_STRAY_CHARACTERS = {
    "?": "a hole of a template has a name, as in ?a",
    **dict.fromkeys("\"'`", "this quote is never closed"),
    "[": "a bound includes both its ends, and is written like [0,5]",
}
_EXCERPT = 60
"""The characters that an error shows on each side of its place."""


def parse(text: str, dialect: str | None = None) -> Formula:
    """Read the formula that `text` spells. With dialect "spot", a bare X is the weak next."""
    formula: Formula = _parse(text, "formula", dialect, "formula")
    return formula


@dataclass(frozen=True)
class Source:
    """The text of a spec, or the part of it from `start` to `stop`. `name` is for messages."""

    text: str
    name: str
    start: int = 0
    stop: int | None = None

    def entries(self, dialect: str | None, *, with_holes: bool = False) -> list[Statement | Let]:
        """Read the formulas and definitions of the whole text, in order."""
        return list(_parse(self.text, "spec", dialect, self.name, with_holes=with_holes))

    def tokens(self, *types: str) -> list[Token]:
        """List the lexer's tokens of these types."""
        places = range(self.start, self.stop or len(self.text))
        return [t for t in lex(self.text) if t.type in types and t.start_pos in places]

    def fault(self, offset: int | None, cause: str) -> ParseError:
        """Make the error that points at a place in the text."""
        return _pointing_at(Misplaced(offset, cause), self.text, self.name)

    def fault_at(self, name: str, cause: str) -> ParseError:
        """Make the error that points at the first mention of an atom, a column or a hole."""
        spellings = (name, quote(name), quote(name, "`"))
        names = self.tokens("NAME", "QUOTED", "BACKTICKED", "HOLE")
        mentions = (token for token in names if token in spellings)
        return self.fault(next((token.start_pos for token in mentions), self.start), cause)


def parse_definition(text: str) -> Let:
    """Read a definition given without `let`, such as `hot = Temperature > 26`."""
    bare = text.strip().removeprefix("let ")
    definition: Let = _parse(f"let {bare}", "definition", None, "definition")
    return definition


def _parse(
    text: str, start: str, dialect: str | None, source: str, *, with_holes: bool = False
) -> Any:
    """Parse `text` as the grammar rule `start`, or raise a ParseError that points at the fault."""
    check_dialect(dialect)
    if dialect == "latex":
        raise InputError("the latex dialect can be written but not read")
    read: list[Token] = []
    try:
        tokens = refine(lex(text), dialect, lines=start == "spec")
        parser = lark_parser().parse_interactive(start=start)
        for token in tokens:
            if token.type in ("HOLE", "BOUND") and "?" in token and not with_holes:
                raise Misplaced(token.start_pos, "only a --template can have a hole such as ?a")
            parser.feed_token(token)
            read.append(token)
        tree = parser.feed_token(Token("$END", ""))
        # A formula that is one name is parsed to just that token.
        built = tree if isinstance(tree, Token) else Builder(tokens).transform(tree)
        return as_formula(built) if start == "formula" else built
    except UnexpectedCharacters as error:
        cause = _STRAY_CHARACTERS.get(error.char, f"unexpected character {error.char!r}")
        fault = Misplaced(error.pos_in_stream, cause)
    except UnexpectedToken as error:
        fault = _unexpected(error.token, read)
    except VisitError as error:
        if not isinstance(error.orig_exc, Misplaced):
            raise
        fault = error.orig_exc
    except Misplaced as error:
        fault = error
    fault.cause = advice_at(text, fault.offset) or fault.cause
    raise _pointing_at(fault, text, source)


def _unexpected(token: Token, read: list[Token]) -> Misplaced:
    """Explain why `token` cannot follow the tokens `read` before it."""
    wanted = "an operator" if read and read[-1].type in ENDS_A_FORMULA else "a formula"
    if read and read[-1].type in ("COMPARATOR", "ADDITIVE", "MULTIPLICATIVE", "SIGN"):
        wanted = "a number or a column"
    if token.type != "$END":
        found = "the end of the line" if token.type == "_NEWLINE" else repr(str(token))
        cause = f"expected {wanted}, found {found}"
        return Misplaced(token.start_pos, cause + (f"; {QUOTING_HINT}" if token.isalnum() else ""))
    opened: list[Token] = []
    for earlier in read:
        if earlier.type == "_OPEN":
            opened.append(earlier)
        elif earlier.type == "_CLOSE":
            opened.pop()
    if opened and wanted == "an operator":
        return Misplaced(opened[-1].start_pos, "this bracket is never closed")
    return Misplaced(read[-1].end_pos if read else 0, f"expected {wanted} at the end")


def _pointing_at(fault: Misplaced, text: str, source: str) -> ParseError:
    """Make the error for a fault: its file, line and column, and the line with a caret under it."""
    line = text.count("\n", 0, fault.offset) + 1
    before = text[: fault.offset].rpartition("\n")[2].replace("\t", " ")
    after = text[fault.offset :].partition("\n")[0]
    shown = before[-_EXCERPT:]
    excerpt = f"  {shown}{after[:_EXCERPT]}\n  {' ' * len(shown)}^"
    column = len(before) + 1
    return ParseError(f"{source}:{line}:{column}: {fault.cause}\n{excerpt}", line, column)
