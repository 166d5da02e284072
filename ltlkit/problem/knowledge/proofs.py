"""Proves that a formula meets `--implies` and `--implied-by`, as `equiv` would."""

from ltlkit.logic.comparisons import Comparison
from ltlkit.logic.formula import TRUE, Formula, atom, conjunction
from ltlkit.logic.spec import Rule, Spec
from ltlkit.problem.problem import Problem
from ltlkit.traces.sample import Trace


def refutation(formula: Formula, problem: Problem, timeout: float | None = None) -> Trace | None:
    """Find a trace that shows a formula to break one of the two flags, or None if it keeps both.

    The trace is labelled with the verdict that every right answer gives it. A limit raises
    LimitError.
    """
    for rule in problem.implies.rules if problem.implies else ():
        if found := witness(formula & ~rule.formula, False, problem, timeout):
            return found
    if problem.implied_by:
        return witness(problem.implied_by.formula & ~formula, True, problem, timeout)
    return None


def witness(
    goal: Formula, label: bool, problem: Problem, timeout: float | None = None
) -> Trace | None:
    """Find a trace over the sample's atoms that satisfies a goal, and give it this label."""
    from ltlkit.automata.compare import satisfiable

    sample = problem.sample
    # Atoms that come from numbers depend on each other, as x > 5 and x > 3 do. The added part is
    # always true, but it mentions them all, so the witness gives them values that can go together.
    computed = [definition.name for definition in sample.definitions]
    computed += [name for name in sample.atoms if isinstance(name, Comparison)]
    goal &= conjunction(map(atom, computed)) | TRUE
    question = Spec((Rule(None, goal),), sample.definitions, infinite=problem.is_infinite)
    if (found := satisfiable(question, timeout=timeout).witness) is None:
        return None
    steps = tuple(frozenset(step).intersection(sample.atoms) for step in found)
    return Trace("a witness", label, steps, loop=found.loop)
