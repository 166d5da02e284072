"""Which problems can be asked about. A question is a whole trace of atoms, with one sure label."""

from ltlkit.problem.learner import FEATURES
from ltlkit.problem.problem import Problem

_WITH_QUESTIONS = {"noisy", "require", "operators", "solver", "unlabelled", "memory", "lassos"}
_ONLY_ATOMS = "a question shows only atoms; make some with --define, as in 'hot = T > 26'"
_INSTEAD = {
    "signals": _ONLY_ATOMS,
    "bounds": "a question has no times; settle the spec first, and add bounds with --template",
    "max_loss": "it finds out itself which labels are wrong; leave that flag out",
    "unknowns": "a question has no gaps; fill them with --hold, or --ignore their columns",
}


def why_not_to_ask(problem: Problem) -> str | None:
    """Say what keeps a problem from being settled by questions, and what to do instead."""
    if problem.top > 1:
        return "--top, as it weighs the other specs itself; leave that flag out"
    for feature in sorted(problem.features - _WITH_QUESTIONS):
        instead = _INSTEAD.get(feature, "ask without that, and then learn from the saved answers")
        return f"{FEATURES[feature]}: {instead}"
    return None
