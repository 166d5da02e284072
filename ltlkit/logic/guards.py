"""The tests `known(x) == 1` that Declare's conditions carry, and that a sentence can do without."""

from ltlkit.logic.comparisons import Arithmetic, Carried, Comparison, Term
from ltlkit.logic.formula import Formula, Op, conjunction
from ltlkit.logic.rephrase import chain


def guarded_term(test: str) -> tuple[Term, bool] | None:
    """Find the x of `known(x) == 1` or `known(x) == 0`, and tell whether it must have a value."""
    if not (isinstance(test, Comparison) and test.comparator == "==" and test.right in (0, 1)):
        return None
    match test.left:
        case Arithmetic("known", (term,)):
            return term, bool(test.right)
        case Carried("activation", Arithmetic("known", (term,))):
            return Carried("activation", term), bool(test.right)
    return None


def without_guards(formula: Formula) -> Formula:
    """Turn `known(x) == 1 & x > 9` into `x > 9`, which in English says that x has a value."""

    def visit(part: Formula, args: list[Formula]) -> Formula:
        part = part.with_args(*args)
        if part.op is not Op.AND:
            return part
        parts = chain(part)
        tests = (one.name for one in parts if not guarded_term(one.name))
        read = {(term, True) for t in tests if isinstance(t, Comparison) for term in t.terms()}
        kept = [one for one in parts if guarded_term(one.name) not in read]
        return part if kept == parts else conjunction(kept)

    return formula.fold(visit)[formula] if any(map(guarded_term, formula.atoms)) else formula
