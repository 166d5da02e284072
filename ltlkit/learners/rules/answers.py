"""From the rulebooks of a search to the candidates that the referee ranks."""

from collections.abc import Iterable, Iterator
from math import inf
from typing import NamedTuple

from ltlkit.logic.catalogue import named_rules
from ltlkit.logic.formula import Formula, conjunction
from ltlkit.logic.templates import Rule
from ltlkit.problem.learner import Candidate
from ltlkit.problem.noise.model import Noise

_LEAST_STEP = 1e-3
"""In nats. The referee rounds scores far more finely than this."""


class Answer(NamedTuple):
    """A rulebook that is to replace those before it. Only the last one has a reason."""

    rules: tuple[Rule, ...]
    score: float = 0.0
    reason: str | None = None
    noise: Noise | None = None

    @classmethod
    def of(cls, rules: Iterable[Formula], score: float = 0, reason: str | None = None) -> "Answer":
        return cls(named_rules(rules), score, reason)


def as_candidates(answers: Iterable[Answer]) -> Iterator[Candidate]:
    """Make candidates of the answers. The referee keeps the lowest score, so each gets a lower."""
    score = inf
    for answer in answers:
        if answer.rules:
            score = min(answer.score, score - _LEAST_STEP)
            formula = conjunction(rule.formula for rule in answer.rules)
            yield Candidate(
                formula, score=score, reason=answer.reason, rules=answer.rules, noise=answer.noise
            )
