"""Gives a learner `--from`, `--implies` and `--implied-by`, by running it on changed problems."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from ltlkit.problem.knowledge.implications import meeting_implications, rules_meeting_implications
from ltlkit.problem.knowledge.noisy_repair import repair_despite_noise
from ltlkit.problem.knowledge.repair import Repair, Retune
from ltlkit.problem.learner import Candidate, Learn
from ltlkit.problem.problem import Problem
from ltlkit.runtime.errors import InputError


def with_knowledge(
    problem: Problem,
    learn: Learn,
    measure: str = "tree_size",
    *,
    gives_rules: bool = False,
    retune: Retune | None = None,
) -> Iterator[Candidate]:
    """Yield the candidates of `learn`, which gets problems that have none of the three flags.

    `measure` names the size that the learner minimises.
    With `gives_rules`, it learns rulebooks, and finds the noise itself if the loss has no limit.
    """

    def repairing(posed: Problem) -> Iterator[Candidate]:
        if not posed.from_spec:
            return learn(posed)
        if gives_rules and not posed.limits_loss:
            if not posed.wanted.all():
                return repair_despite_noise(posed, learn, retune)
            if posed.noisy:
                raise InputError(
                    "--noisy needs negative traces to tell noise from a wrong rule in --from; "
                    "give --max-loss in its place"
                )
            posed = replace(posed, max_loss=Fraction(0))
        return Repair(posed, learn, measure, retune).run()

    if not (problem.implies or problem.implied_by):
        return repairing(problem)
    if gives_rules:
        return rules_meeting_implications(problem, repairing)
    return meeting_implications(problem, repairing)
