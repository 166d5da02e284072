"""Editing the solver's failed proposals may save time, but must change no answer."""

from contextlib import suppress
from random import Random

from ltlkit import NoFormula
from ltlkit.learners.smt import nearby
from ltlkit.learners.smt.encoding import Encoding
from ltlkit.learners.smt.minimise import minimise
from ltlkit.session.setup import build_problem
from tests import randomly


def least_size_and_cost(problem):
    with suppress(NoFormula):
        *_, last = minimise(Encoding(problem))
        return last.formula.size, problem.cost(last.formula)
    return None


def test_size_and_loss_are_those_of_the_solver_alone(monkeypatch):
    rng, answers = Random(0), []
    for _ in range(8):
        sample, options = randomly.problem(rng, {"max_loss", "require"})
        problem = build_problem(sample, options | {"learner": "maxsat", "max_size": 4})[2]
        monkeypatch.setattr(nearby, "_LEAST_SIZE", 99)
        answers.append(least_size_and_cost(problem))
        monkeypatch.setattr(nearby, "_LEAST_SIZE", 2)
        assert least_size_and_cost(problem) == answers[-1]
    assert any(answers)
