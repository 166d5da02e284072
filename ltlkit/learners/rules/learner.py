"""The plugin class of `rules`. It imports the rest late, so that listing learners is fast."""

from collections.abc import Iterator
from importlib import import_module
from types import MappingProxyType

import numpy as np

from ltlkit.engine import OPERATORS, SUPPORTED_FEATURES
from ltlkit.logic.catalogue import built_in_templates
from ltlkit.logic.vocabulary import RULE_OPERATORS
from ltlkit.native.library import load_library
from ltlkit.problem.knowledge.wrapper import with_knowledge
from ltlkit.problem.learner import Candidate
from ltlkit.problem.problem import Problem
from ltlkit.runtime.errors import InputError

_OWN_FEATURES = frozenset(
    {"unlabelled", "max_rules", "declare", "signals", "bounds", "repair", "implications", "lassos"}
    | {"templates", "template_numbers", "noisy", "confidence", "outputs", "unfinished"}
)


class Rules:
    """A short list of readable rules, from labelled traces or from positive ones alone."""

    supports = SUPPORTED_FEATURES - {"require"} | _OWN_FEATURES
    supported_operators = OPERATORS
    option_names = ("patience",)
    # A loss of 1 is no bound: the score decides how many labels to give up on.
    defaults = MappingProxyType({"max_loss": 1, "operators": RULE_OPERATORS})

    def prepare(self, problem: Problem) -> None:
        """Load the code and the kernels, so that this does not count against the time limit."""
        import_module("ltlkit.learners.rules.mined")
        import_module("ltlkit.learners.rules.long_runs")
        load_library()
        built_in_templates()

    def learn(self, problem: Problem) -> Iterator[Candidate]:
        """Yield ever better rulebooks."""
        from ltlkit.learners.rules.labelled import retuned

        if not problem.wanted.any():
            raise InputError(
                f"there is no positive trace in {problem.sample.source}; add some, or leave the "
                "labels out to describe these traces"
            )
        retune = retuned if problem.from_spec else None
        return with_knowledge(problem, self._learn, gives_rules=True, retune=retune)

    def _learn(self, problem: Problem) -> Iterator[Candidate]:
        from ltlkit.learners.rules.answers import as_candidates
        from ltlkit.learners.rules.labelled import from_both_classes
        from ltlkit.learners.rules.long_runs import from_long_runs
        from ltlkit.learners.rules.mined import from_a_log

        search = from_a_log if problem.wanted.all() else from_both_classes
        if problem.is_about_long_runs:
            search = from_long_runs
        # Arithmetic on readings near the largest float overflows, and the search allows for that.
        with np.errstate(over="ignore", invalid="ignore"):
            yield from as_candidates(search(problem))
