"""The results of comparing formulas, for the terminal."""

from typing import TYPE_CHECKING

from ltlkit.automata.compare import Equivalence, Satisfiability
from ltlkit.report.layout import table, witness_timeline
from ltlkit.runtime.errors import counted

# Only for types, as `sat` and `equiv` should not wait for the checker and the readers to load.
if TYPE_CHECKING:
    from ltlkit.checking.distance import Distance


_RELATIONS = {
    "equivalent": "equivalent",
    "stronger": "not equivalent: the first formula is stronger (it implies the second)",
    "weaker": "not equivalent: the first formula is weaker (the second implies it)",
    "incomparable": "not equivalent: incomparable (neither formula implies the other)",
}


def describe_equivalence(result: Equivalence) -> list[str]:
    """Report how two formulas relate, and draw the traces that tell them apart."""
    answer, colon, how = _RELATIONS[result.relation].partition(":")
    lines = [answer + _scope(result) + colon + how]
    for witness, which in (result.only_left, "first"), (result.only_right, "second"):
        if witness:
            lines += ["", f"{_a_witness(result)} that only the {which} formula accepts:"]
            lines += witness_timeline(witness, result.atoms)
    return lines


def describe_satisfiability(result: Satisfiability) -> list[str]:
    """Report whether a formula is satisfiable and valid, and draw the traces that show it."""
    if not result.satisfiable:
        return ["unsatisfiable" + _scope(result)]
    validity = " and valid" if result.valid else ", not valid"
    lines = ["satisfiable" + _scope(result) + validity]
    for witness, verb in (result.witness, "satisfies"), (result.counterexample, "violates"):
        if witness:
            lines += ["", f"{_a_witness(result)} that {verb} it:"]
            lines += witness_timeline(witness, result.atoms)
    return lines


def _scope(result: Equivalence | Satisfiability) -> str:
    return " on infinite traces" if result.infinite else ""


def _a_witness(result: Equivalence | Satisfiability) -> str:
    return "a lasso" if result.infinite else "a shortest trace"


def describe_distance(result: "Distance") -> list[str]:
    """Report the four counts of traces, and the distances that follow from them."""
    scope = f"all traces of {counted(result.length, 'step')}" if result.length else "your traces"
    rows = [
        ("both", result.both),
        ("only the first", result.only_left),
        ("only the second", result.only_right),
        ("neither", result.neither),
        ("disagreement", f"{result.disagreement:.4g}"),
        ("Jaccard distance", f"{result.jaccard:.4g}"),
        ("balanced distance", f"{result.balanced:.4g}"),
    ]
    return [f"over {scope}:", *table(rows, "  ")]
