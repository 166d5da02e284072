"""Fits the rates of the Markov model to a sample, supposing that a formula is the true one.

Counting transitions gives the wrong rates, for two reasons. Flips add changes, so an atom that
keeps its value 80% of the time may seem to keep it 72% of the time. And the classes are not random
traces: if half of the sample satisfies `G !a`, then `a` seems rarer than it is. Under wrong rates,
a needless part of a formula can gain by making up for them. `!(a | X a) U b` then beats the true
`!a U b`, because it predicts longer runs of `a`.

So the rates are fitted for the leading formula, by Newton's method on their log odds. They favour
it a little, and therefore the rivals that come close get rates of their own.

The slope of each trace's log likelihood comes from a small change to one rate at a time. The sum of
the slopes' outer products stands in for the curvature (the method of Berndt, Hall, Hall and
Hausman).
"""

from collections.abc import Collection

import numpy as np

from ltlkit.learners.likely.model import TraceModel
from ltlkit.learners.likely.table import backward_table
from ltlkit.logic.formula import Formula

_NUDGE = 1e-4
"""The change in log odds by which a slope is measured."""
_LONGEST_STEP = 1.0
"""In log odds. The curvature is only known near the present rates."""
_MOST_STEPS = 5
_SMALL_GAIN = 1.0
"""After a step that lowers the score by less, the next would gain about a tenth of that."""
_MOST_REFITTED, _REFITTING_MARGIN = 4, 3.0
"""So many rivals may get rates of their own, if their score is within this much of the best."""


def fitted_scores(
    model: TraceModel, rivals: list[Formula], others: list[Formula]
) -> dict[Formula, float]:
    """Score formulas with the rates that suit the leader, `rivals[0]`, or with their own."""
    leader = rivals[0]
    # All atoms that are read get fitted, or one with a wrong rate would be worth reading.
    model = fit_rates(model, leader, {name for f in rivals + others for name in f.atoms})
    scores = {formula: _fitted_score(model, formula) for formula in rivals + others}
    best_first = sorted(rivals, key=scores.__getitem__)[:_MOST_REFITTED]
    close = [f for f in best_first if scores[f] < scores[best_first[0]] + _REFITTING_MARGIN]
    if close != [leader]:
        for formula in close:
            refitted = fit_rates(model, formula, {*formula.atoms, *leader.atoms})
            scores[formula] = _fitted_score(refitted, formula)
    return scores


def fit_rates(model: TraceModel, formula: Formula, free_atoms: Collection[str]) -> TraceModel:
    """Return the model whose rates for `free_atoms` give the formula its best score.

    The search starts from the rates of `model`, and never ends with worse ones.
    """
    score = _fitted_score(model, formula)
    rows = [row for row, name in enumerate(model.atoms) if name in free_atoms]
    if not (rows and np.isfinite(score)):
        return model
    for _ in range(_MOST_STEPS):
        moved = _newton_step(model, formula, rows)
        gain = score - _fitted_score(moved, formula)
        if gain > 0:
            model, score = moved, score - gain
        if not gain > _SMALL_GAIN:
            break
    return model


def _fitted_score(model: TraceModel, formula: Formula) -> float:
    """Return the formula's score plus a prior cost of the rates, to compare models with others.

    The prior is that of `MarkovModel.fitted_to`: as if each transition had been seen once more.
    """
    return model.score(formula) - float(np.log(model.markov.probabilities).sum())


def _newton_step(model: TraceModel, formula: Formula, rows: list[int]) -> TraceModel:
    """Take one step towards the best rates of the atoms in `rows`, and return the new model."""
    markov, atoms = model.markov, tuple(sorted(formula.atoms))
    table = backward_table(formula, atoms)
    assert table is not None
    logs = model.log_likelihoods(atoms, table)
    _, of_hypotheses = model.surprise(logs)
    chances = markov.probabilities[rows, :, 1].ravel()
    nudged = (model.with_markov(markov.shifted(rows, by)) for by in _NUDGE * np.eye(len(chances)))
    # By rate and trace.
    slopes = np.array([(m.log_likelihoods(atoms, table) - logs) @ of_hypotheses for m in nudged])
    slopes /= _NUDGE
    # The terms with `chances` are the slope and the curvature of the prior.
    slope = slopes @ model.copies + 1 - 2 * chances
    curvature = (slopes * model.copies) @ slopes.T + np.diag(2 * chances * (1 - chances))
    step = np.linalg.solve(curvature, slope)
    step /= max(np.abs(step).max() / _LONGEST_STEP, 1)
    return model.with_markov(markov.shifted(rows, step))
