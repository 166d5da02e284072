"""The compiled engine: it finds the formulas that fit a sample well, quickly.

Learners import from this module alone. Only formulas and plain numbers cross it:

    enumerator = Enumerator(problem)
    for formula, score, cost in enumerator.formulas(5, enumerator.objective(), below=3):
        ...  # each formula of tree size 5 that misses fewer than 3 traces

    front = ParetoFront(problem, costs_are_exact=enumerator.is_exact)
    larger = list(Grower(enumerator, front).explore(0))

Read `enumerator`, the interface, first. Then, from the bottom up:

1. `layout` packs the traces into machine words.
2. `gates` describes each operator as one of a few loops over those words.
3. `kernels` has the loops, in C.
4. `engine` owns the memory and the threads that the kernels use.
5. `store` keeps the small formulas with their values.
6. `exhaustive` goes through all formulas of a larger size, and `instances` through those that
   have the shape of a user's template.
7. `front` keeps the best formulas found, and `growing` builds those too large to enumerate.
8. `rulebook` finds a list of rules, with templates for the kernels to fill.
9. `signals` finds rules with thresholds and time bounds.
10. `sketched` finds rules that fill the user's own templates.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ltlkit.enumeration.front import NO_LIMIT, ParetoFront
from ltlkit.enumeration.gates import OPERATORS

__all__ = [
    "NO_LIMIT",
    "OPERATORS",
    "SUPPORTED_FEATURES",
    "Enumerator",
    "Grower",
    "Objective",
    "ParetoFront",
    "RuleFinder",
    "RuleMiner",
    "SignalFinder",
    "SketchFinder",
    "SketchMiner",
    "outliers",
    "part_to_search",
    "ranges",
    "relations",
    "retuned",
    "with_deadlines",
    "within_tolerance",
]

SUPPORTED_FEATURES = frozenset({"max_loss", "flips", "unknowns", "require", "operators", "memory"})
"""The features of a problem that the engine honours, for a learner's `supports`."""

# A learner needs only a few of these, so each is loaded when it is first asked for.
_MODULE_OF = {
    "Enumerator": "enumerator",
    "Grower": "growing.grower",
    "Objective": "kernels",
    "RuleFinder": "rulebook.labelled",
    "RuleMiner": "rulebook.positive",
    "SignalFinder": "signals.finder",
    "SketchFinder": "sketched.labelled",
    "SketchMiner": "sketched.positive",
    "outliers": "signals.positive",
    "part_to_search": "signals.finishing",
    "ranges": "signals.positive",
    "relations": "signals.positive",
    "retuned": "signals.retuning",
    "with_deadlines": "signals.positive",
    "within_tolerance": "signals.finishing",
}

if TYPE_CHECKING:
    from ltlkit.enumeration.enumerator import Enumerator
    from ltlkit.enumeration.growing.grower import Grower
    from ltlkit.enumeration.kernels import Objective
    from ltlkit.enumeration.rulebook.labelled import RuleFinder
    from ltlkit.enumeration.rulebook.positive import RuleMiner
    from ltlkit.enumeration.signals.finder import SignalFinder
    from ltlkit.enumeration.signals.finishing import part_to_search, within_tolerance
    from ltlkit.enumeration.signals.positive import outliers, ranges, relations, with_deadlines
    from ltlkit.enumeration.signals.retuning import retuned
    from ltlkit.enumeration.sketched.labelled import SketchFinder
    from ltlkit.enumeration.sketched.positive import SketchMiner
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
