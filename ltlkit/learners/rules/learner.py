"""The plugin class of `rules`. It imports the rest late, so that listing learners is fast."""

from collections.abc import Iterator
from importlib import import_module
from types import MappingProxyType

from ltlkit.engine import OPERATORS, SUPPORTED_FEATURES
from ltlkit.learners.rules.numbers import with_numbers
from ltlkit.learners.rules.positive import from_positives
from ltlkit.learners.rules.templates import with_templates
from ltlkit.logic.catalogue import built_in_templates, named_rules
from ltlkit.logic.formula import PAST, Formula, conjunction
from ltlkit.logic.vocabulary import spell_operators
from ltlkit.native.library import load_library
from ltlkit.problem.knowledge.wrapper import with_knowledge
from ltlkit.problem.learner import Candidate
from ltlkit.problem.problem import Problem
from ltlkit.rules.driver import RuleFinder
from ltlkit.rules.numbers.retuning import retuned
from ltlkit.runtime.errors import InputError, LimitError

_OWN_FEATURES = frozenset(
    {"unlabelled", "max_rules", "declare", "signals", "bounds", "repair", "implications", "lassos"}
    | {"templates", "template_numbers"}
)


class Rules:
    """A short list of readable rules, from labelled traces or from positive ones alone."""

    supports = SUPPORTED_FEATURES - {"require"} | _OWN_FEATURES
    supported_operators = OPERATORS
    option_names = ("patience",)
    # A loss of 1 is no bound: the score decides how many labels to give up on.
    defaults = MappingProxyType({"max_loss": 1, "operators": "! & | -> X WX F G U W"})

    def prepare(self, problem: Problem) -> None:
        """Load the code and the kernels, so that this does not count against the time limit."""
        if problem.template:
            # Filling the user's templates needs no kernel.
            import_module("ltlkit.rules.sketch_labelled")
            import_module("ltlkit.rules.sketch_positive")
            return
        load_library()
        built_in_templates()
        import_module("ltlkit.rules.driver")
        import_module("ltlkit.rules.proposers.literal_sets")
        if problem.signals or problem.bounds:
            import_module("ltlkit.rules.proposers.thresholds")

    def learn(self, problem: Problem) -> Iterator[Candidate]:
        """Yield ever better rulebooks."""
        if not problem.wanted.any():
            raise InputError(
                f"there is no positive trace in {problem.sample.source}; add some, or leave the "
                "labels out to describe these traces"
            )
        retune = retuned if problem.from_spec else None
        return with_knowledge(problem, self._learn, gives_rules=True, retune=retune)

    def _learn(self, problem: Problem) -> Iterator[Candidate]:
        if problem.template:
            return with_templates(problem)
        if problem.wanted.all() and (past := PAST.intersection(problem.operators)):
            raise InputError(
                f"no template for positive traces alone has {spell_operators(past)}; take that out "
                "of --operators, or add negative traces, with which rules and search both take it"
            )
        if problem.signals or problem.bounds:
            return with_numbers(problem)
        return from_positives(problem) if problem.wanted.all() else _from_both_classes(problem)


def _from_both_classes(problem: Problem) -> Iterator[Candidate]:
    """Yield ever better rulebooks. If the best exceeds `--max-loss`, go on to closer fits."""
    finder = RuleFinder(problem, problem.max_size)
    for rulebook in finder.run(extra_rounds=problem.whole_option("patience", 1) - 1):
        if rulebook.rules:
            yield _candidate(rulebook.rules, rulebook.score)
    best = finder.best
    if best.rules and problem.cost(best.formula) <= problem.budget:
        yield _candidate(
            best.rules, best.score, "the rules that explain the labels best, of those tried"
        )
        return
    for rulebook in finder.ever_closer_fits():
        if rulebook.rules and problem.cost(rulebook.formula) <= problem.budget:
            reason = "some of these rules may fit by chance; they explain less than they cost"
            yield _candidate(rulebook.rules, rulebook.score, reason)
            return
    if problem.max_size:
        raise LimitError("no list of rules that small fits; raise --max-size")
    if problem.max_loss == 1:
        # Any rulebook would have done, so a higher --max-loss cannot help.
        raise LimitError("no rule that was tried tells the classes apart; try --learner search")
    raise LimitError("no list of rules fits well enough; raise --max-loss or try --learner search")


def _candidate(rules: tuple[Formula, ...], score: float, reason: str | None = None) -> Candidate:
    return Candidate(conjunction(rules), score=score, reason=reason, rules=named_rules(rules))
