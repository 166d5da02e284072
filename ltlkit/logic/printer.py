"""Formulas as text. Parsing what was printed gives the same formula."""

from typing import Any

from ltlkit.logic.formula import Formula, Op
from ltlkit.logic.names import check_dialect, printable, spell

_SPELLINGS = {
    "spot": {Op.NEXT: "X[!]", Op.WEAK_NEXT: "X", Op.LAST: "X false"},
    "latex": {
        Op.TRUE: r"\top",
        Op.FALSE: r"\bot",
        Op.LAST: r"\mathit{last}",
        Op.NOT: r"\neg",
        Op.AND: r"\land",
        Op.OR: r"\lor",
        Op.XOR: r"\oplus",
        Op.IMPLIES: r"\rightarrow",
        Op.IFF: r"\leftrightarrow",
    }
    | {op: rf"\mathop{{\mathbf{{{op.symbol}}}}}" for op in Op if op.symbol.isupper()},
}
_LATEX_ESCAPES = str.maketrans(
    {char: "\\" + char for char in "#$%&_{} "}
    | {"\\": r"\backslash{}", "^": r"\hat{}", "~": r"\sim{}", "<": r"{<}", ">": r"{>}"}
)


def unparse(formula: Formula, dialect: str | None = None) -> str:
    """The text of a formula in a dialect: "ltlkit" (the default), "spot" or "latex"."""
    check_dialect(dialect)
    text: list[str] = []
    stack: list[Formula | str] = [formula]
    while stack:
        item = stack.pop()
        if isinstance(item, str):
            text.append(item)
        else:
            stack.extend(reversed(_pieces(item, dialect)))
    return "".join(text)


def _pieces(formula: Formula, dialect: str | None) -> list[Formula | str]:
    op = formula.op
    if op is Op.ATOM:
        if dialect == "latex":
            return [rf"\mathit{{{printable(formula.name).translate(_LATEX_ESCAPES)}}}"]
        return [spell(formula.name, dialect)]
    symbol = _SPELLINGS.get(dialect or "", {}).get(op, op.symbol)
    match formula.args:
        case [operand]:
            gap = "" if symbol == "!" or operand.op.arity == 2 else " "
            return [symbol + gap, *_bracketed(operand)]
        case [left, right]:
            # Tools disagree on precedence, so only a chain of & or of | goes without brackets.
            chained = left.op is op and op in (Op.AND, Op.OR)
            return [*([left] if chained else _bracketed(left)), f" {symbol} ", *_bracketed(right)]
    return [symbol]


def _bracketed(operand: Formula) -> list[Formula | str]:
    return ["(", operand, ")"] if operand.op.arity == 2 else [operand]


def formula_json(formula: Formula | None, dialect: str | None) -> dict[str, Any]:
    """The JSON keys that describe a formula."""
    return {
        "formula": formula and unparse(formula, dialect),
        "size": formula and formula.size,
        "tree_size": formula and formula.tree_size,
    }
