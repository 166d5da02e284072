"""Where the traces plainly contradict what the user knows, so that no search can help."""

import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ltlkit.logic.formula import Formula, atom
from ltlkit.logic.holes import Hole
from ltlkit.logic.templates import Template, holes_in
from ltlkit.problem.knowledge.proofs import witness
from ltlkit.problem.obstacles import least_loss_in_words
from ltlkit.problem.problem import Problem
from ltlkit.runtime.errors import counted, listing
from ltlkit.semantics import kleene
from ltlkit.semantics.bits import Flags
from ltlkit.traces.sample import UNKNOWN, Cells

log = logging.getLogger("ltlkit")

_TRACES_NAMED = 5
_ANYTHING = Hole("?anything")
"""An atom that is unknown at every step, and so stands for any filling of a hole."""


def conflict_in(problem: Problem) -> str | None:
    """Say why the flags leave no valid answer, or return None if that is not plain.

    Where the conflicting traces are few enough for `--max-loss`, only warn about them.
    """
    strong, weak = problem.implied_by, problem.implies
    if strong and weak and witness(strong.formula & ~weak.formula, False, problem, problem.timeout):
        return (
            "the spec of --implied-by does not imply that of --implies, so nothing lies between "
            "them; `equiv` shows a trace on which they differ"
        )
    doomed, sentences = np.zeros(len(problem.sample), bool), []
    for traces, label, fault in _conflicts_by_flag(problem):
        if traces.any():
            doomed |= traces
            ids = listing([problem.sample.ids[at] for at in np.flatnonzero(traces)], _TRACES_NAMED)
            sentences.append(f"{fault} {counted(int(traces.sum()), f'{label} trace')}: {ids}")
    least, total = int(problem.weights[doomed].sum()), int(problem.weights.sum())
    if least > problem.budget:
        sentences.append(least_loss_in_words(least, total))
        return "; ".join(sentences)
    for sentence in sentences:
        log.warning(sentence)
    return None


def _conflicts_by_flag(problem: Problem) -> Iterator[tuple[Flags, str, str]]:
    """Yield, for each flag, the traces that it keeps from fitting, their class, and why."""
    positive = problem.wanted
    if problem.implies:
        unfit = ~problem.fits(problem.implies.formula)
        yield unfit & positive, "positive", "the spec of --implies rejects"
    if problem.implied_by:
        unfit = ~problem.fits(problem.implied_by.formula)
        yield unfit & ~positive, "negative", "the spec of --implied-by accepts"
    # Beside --from, the old rules may reject what no template can.
    if problem.template and not problem.from_spec:
        verdicts = np.array([_verdicts_however_filled(one, problem) for one in problem.template])
        yield (
            (verdicts == 0).all(axis=0) & positive,
            "positive",
            "every filling of --template rejects",
        )
        yield (
            (verdicts == 1).all(axis=0) & ~positive,
            "negative",
            "every filling of --template accepts",
        )


def _verdicts_however_filled(template: Template, problem: Problem) -> Cells:
    """Give each trace's verdict, or UNKNOWN where the holes or the flips might decide it."""

    def blanked(part: Formula, args: list[Formula]) -> Formula:
        return atom(_ANYTHING) if holes_in(part) else part.with_args(*args)

    sample = problem.sample
    cells = np.where(problem.uncertainty.flippable(sample), np.int8(UNKNOWN), sample.cells)
    blank = np.full(cells.shape[1], UNKNOWN, np.int8)
    sample = replace(sample, cells=cells).with_cells(_ANYTHING, blank)
    verdicts: Cells = kleene.values(template.pattern.fold(blanked)[template.pattern], sample)[0]
    return verdicts[sample.starts]
