"""The contract that every learner keeps, as a pytest suite. In a plugin's tests:

class TestMine(LearnerContract):
    learner = "mine"
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from random import Random
from typing import Any

import numpy as np
import pytest

from ltlkit.automata.compare import equivalent
from ltlkit.checking.check import check
from ltlkit.logic.catalogue import recognise
from ltlkit.logic.formula import Op
from ltlkit.problem.learner import FEATURES, Learner, measure_of
from ltlkit.runtime.errors import InputError
from ltlkit.session.learn import learn
from ltlkit.session.registry import learners, load_learner
from ltlkit.session.result import Result
from ltlkit.traces.readings import Readings
from ltlkit.traces.sample import Sample

__all__ = ["LearnerContract"]

# `F a` separates these, so that even the simplest learner can be held to an answer.
_POSITIVE = ["a;b;-", "-;a,b;-", "b;-;a", "-;b;-;a", "a,b;-", "-;a"]
_NEGATIVE = ["b;b;-", "-;b;-", "b;-;b", "-;-;-;b", "b;-", "-;-"]
_SECONDS = 60

# How a refusal names each feature to the user.
_FEATURE_WORDS = {
    "noisy": "--noisy",
    "max_loss": "--max-loss",
    "flips": "--flips",
    "unknowns": "unknown values",
    "require": "--require",
    "operators": "--operators",
    "solver": "--solver",
    "unlabelled": "label",
    "memory": "--memory",
    "max_rules": "--max-rules",
    "declare": "--declare",
    "signals": "--signals",
    "bounds": "--bounds",
    "templates": "--template",
    "template_numbers": "--template",
    "repair": "--from",
    "implications": "--implies",
    "lassos": "lassos",
    "proofs": "--prove",
    "unfinished": "--unfinished",
    "confidence": "--confidence",
    "outputs": "--outputs",
}


class LearnerContract:
    """A feature that the learner lists in `supports` must work, and any other must be refused."""

    learner: str | type[Learner]
    """The name of its entry point, or its class."""

    def _instance(self) -> Learner:
        return load_learner(self.learner) if isinstance(self.learner, str) else self.learner()

    def _learn(self, sample: Sample, **options: Any) -> Result:
        result = learn(sample, learner=self.learner, timeout=_SECONDS, **options)
        assert " failed: " not in result.reason and " claimed " not in result.reason, result.reason
        assert not any(" claimed " in warning for warning in result.warnings), result.warnings
        return result

    def _solve(self, sample: Sample, **options: Any) -> Result:
        result = self._learn(sample, **options)
        assert result.formula is not None, result.reason
        return result

    def _solve_or_refuse(self, feature: str, sample: Sample, **options: Any) -> Result | None:
        """Solve a problem that needs a feature. Return None if it is lacking and duly refused."""
        if feature in self._instance().supports:
            return self._solve(sample, **options)
        with pytest.raises(InputError) as refusal:
            self._learn(sample, **options)
        # A learner that needs labels says so first.
        lacks_labels = None in sample.labels and "unlabelled" not in self._instance().supports
        _assert_refusal_helps(str(refusal.value), "unlabelled" if lacks_labels else feature)
        return None

    def test_it_describes_itself(self) -> None:
        learner = self._instance()
        assert learner.__doc__, "`ltlkit learners` shows the docstring"
        assert set(learner.supports) <= set(FEATURES)
        assert measure_of(learner) in ("size", "tree_size")

    def test_it_separates_an_easy_sample(self) -> None:
        sample = Sample.of(_POSITIVE, _NEGATIVE)
        assert check(self._solve(sample, flips=0).spec or "false", sample)

    def test_it_takes_any_name_for_an_atom(self) -> None:
        def renamed(traces: list[str]) -> list[str]:
            return [trace.replace("a", "ER Triage (2)").replace("b", "X") for trace in traces]

        assert self._solve(Sample.of(renamed(_POSITIVE), renamed(_NEGATIVE))).loss == 0

    def test_a_seed_repeats(self) -> None:
        first, second = (self._solve(Sample.of(_POSITIVE, _NEGATIVE), seed=5) for _ in range(2))
        assert first.formula is second.formula

    def test_what_it_claims_to_have_proved_is_true(self) -> None:
        learner = self._instance()
        judge = "robust" if measure_of(learner) == "size" else "search"
        for sample, options in _small_problems(learner):
            result = self._learn(sample, max_size=5, **options)
            if result.status in ("minimal", "none"):
                best = learn(sample, learner=judge, max_size=5, **options)
                sizes = (getattr(one, measure_of(learner)) for one in (result, best))
                assert (next(sizes), result.loss) == (next(sizes), best.loss), (
                    f"{result.status} for {list(sample)}, but {judge} found {best.formula}"
                )

    def test_max_loss(self) -> None:
        sample = Sample.of([*_POSITIVE, _NEGATIVE[0]], _NEGATIVE)
        if result := self._solve_or_refuse("max_loss", sample, max_loss=0.1):
            assert len(result.misclassified) <= 1

    def test_flips(self) -> None:
        sample = Sample.of([*_POSITIVE, _NEGATIVE[0]], _NEGATIVE)
        if result := self._solve_or_refuse("flips", sample, uncertain="a:0"):
            assert result.loss == 0

    def test_noisy(self) -> None:
        sample = Sample.of([*_POSITIVE * 8, _NEGATIVE[0]], _NEGATIVE * 8)
        if result := self._solve_or_refuse("noisy", sample, noisy=True):
            assert result.formula and len(check(result.formula, sample).unexpected) == 1

    def test_unknowns(self) -> None:
        sample = Sample.of([*_POSITIVE, "?a;-"], [*_NEGATIVE, "?a;-"])
        if result := self._solve_or_refuse("unknowns", sample):
            assert result.loss == 0

    def test_require(self) -> None:
        sample = Sample.of(_POSITIVE, _NEGATIVE)
        if result := self._solve_or_refuse("require", sample, require="b"):
            assert result.formula and "b" in result.formula.atoms

    def test_operators(self) -> None:
        sample = Sample.of(_POSITIVE, _NEGATIVE)
        if result := self._solve_or_refuse("operators", sample, operators="! F &"):
            allowed = {Op.ATOM, Op.NOT, Op.EVENTUALLY, Op.AND}
            assert result.formula and {part.op for part in result.formula.subformulas()} <= allowed

    @pytest.mark.parametrize("solver", ["z3", "cvc5"])
    def test_solver(self, solver: str) -> None:
        sample = Sample.of(_POSITIVE, _NEGATIVE)
        if result := self._solve_or_refuse("solver", sample, solver=solver):
            assert result.solver == solver

    def test_unlabelled(self) -> None:
        if result := self._solve_or_refuse("unlabelled", Sample.of(unlabelled=_POSITIVE)):
            assert result.loss == 0

    def test_confidence(self) -> None:
        sample = Sample.of(unlabelled=["a;b;c", "a;c;b", "c;a;b"] * 20 + ["a;c"])
        if result := self._solve_or_refuse("confidence", sample, confidence=0.9):
            assert len(result.misclassified) <= 1

    def test_outputs(self) -> None:
        sample = Sample.of(unlabelled=["a,c;b,c;c", "c;a,c;b,c", "c;c;c"] * 20)
        if result := self._solve_or_refuse("outputs", sample, outputs="b"):
            assert result.formula and "b" in result.formula.atoms

    def test_unfinished(self) -> None:
        # No formula that asks for the b can be right, if the end of "b;a" counts against it.
        sample = Sample.of(["a;b;a", "b;a", "-;a;b", "-;-", "b;b"], ["a;-", "b;a;-", "a;a;b"])
        if result := self._solve_or_refuse("unfinished", sample, unfinished=True, max_loss=0):
            assert result.spec and result.spec.unfinished
            assert check(result.spec, sample)

    def test_memory(self) -> None:
        sample = Sample.of(_POSITIVE, _NEGATIVE)
        if result := self._solve_or_refuse("memory", sample, memory="1GB"):
            assert result.loss == 0

    def test_max_rules(self) -> None:
        sample = Sample.of(_POSITIVE, _NEGATIVE)
        if result := self._solve_or_refuse("max_rules", sample, max_rules=1):
            assert result.spec and len(result.spec.rules) == 1

    def test_declare(self) -> None:
        sample = Sample.of(_POSITIVE, _NEGATIVE)
        if result := self._solve_or_refuse("declare", sample, declare=True):
            known = [recognise(rule.formula) for rule in result.spec.rules] if result.spec else []
            assert known and all(one and one[0].declare for one in known)

    def test_signals(self) -> None:
        levels = [[1, 2, 1], [2, 3, 2], [1, 1, 3], [2, 8, 1], [9, 2, 2], [1, 3, 7]]
        sample = Sample.of(["-;-;-"] * 3, ["-;-;-"] * 3)
        sample = replace(sample, measures=Readings({"x": np.ravel(levels).astype(float)}))
        if result := self._solve_or_refuse("signals", sample, signals="x"):
            assert result.loss == 0

    def test_bounds(self) -> None:
        on_time = [f"{'-;' * wait}a;-;b;-;-;-" for wait in range(10)]
        late = [f"{'-;' * wait}a;-;-;-;-;b" for wait in range(10)]
        if result := self._solve_or_refuse("bounds", Sample.of(on_time, late), bounds=True):
            assert result.loss == 0

    def test_lassos(self) -> None:
        # Without their loops, the first trace of each class would be the same. `G F a` fits.
        sample = Sample.of(
            ["a;-::0", "-;a::1", "b;a,b;-::1", "-;-;a::0", "a::0", "b;a;b;-::0"] * 3,
            ["a;-::1", "-;a;b::2", "a,b;a;-;b::2", "-::0", "b;a;-::2", "a;a;b;-::3"] * 3,
        )
        if result := self._solve_or_refuse("lassos", sample, flips=0):
            assert result.spec and result.spec.infinite
            assert check(result.spec, sample)

    def test_templates(self) -> None:
        sample, shape = Sample.of(_POSITIVE, _NEGATIVE), "G(?a:atom -> F ?b) & F ?c:prop"
        if result := self._solve_or_refuse("templates", sample, template=[shape, "F ?a:atom | ?b"]):
            assert result.loss == 0
            assert result.holes

    def test_template_numbers(self) -> None:
        sample = Sample.of(["a;-;-;-", "-;a;-;-"] * 10, ["-;-;a;-", "-;-;-;a"] * 10)
        if result := self._solve_or_refuse("template_numbers", sample, template="F[0,?n] a"):
            assert result.holes == {"?n": 1}

    def test_repair(self) -> None:
        sample, old = Sample.of(["a;b", "a;a;b"] * 10, ["a;-", "b;b"] * 10), "first: a\nthen: X b"
        if result := self._solve_or_refuse("repair", sample, from_spec=old, flips=0):
            assert result.loss == 0
            assert [change.name for change in result.changes or ()][:1] == ["then"]

    def test_implications(self) -> None:
        sample = Sample.of(["a;b", "a;a;b"] * 10, ["a;-", "-;-"] * 10)
        weak, strong = "a", "a & F b & G(a | b)"
        if result := self._solve_or_refuse(
            "implications", sample, implies=weak, implied_by=strong, flips=0
        ):
            assert result.formula and result.loss == 0
            assert equivalent(result.formula, weak).relation == "stronger"
            assert equivalent(result.formula, strong).only_right is None

    def test_proofs(self) -> None:
        sample = Sample.of(_POSITIVE, _NEGATIVE)
        if result := self._solve_or_refuse("proofs", sample, prove=True):
            assert result.status == "minimal"


def _assert_refusal_helps(message: str, feature: str) -> None:
    """Assert that a refusal is one line, and names both the feature and an alternative."""
    assert len(message.splitlines()) == 1, f"the refusal is not one line: {message!r}"
    assert _FEATURE_WORDS[feature] in message, f"the refusal does not name {feature}: {message!r}"
    alternatives = {info.name for info in learners() if feature in info.supports}
    if feature == "unlabelled":
        # Labelling the traces is a way out even if no installed learner does without labels.
        alternatives.add("--positive")
    words = re.findall(r"[\w-]+", message)
    assert alternatives.intersection(words), f"the refusal names no alternative: {message!r}"


def _small_problems(learner: Learner) -> Iterator[tuple[Sample, dict[str, Any]]]:
    """Yield tiny random problems, on which a built-in learner can confirm a claim of proof."""
    rng = Random(0)
    for number in range(6):
        traces = [
            ";".join(rng.choices(["-", "a", "b", "a,b"], k=rng.randint(1, 4))) for _ in range(6)
        ]
        options: dict[str, Any] = {"flips": 0}
        if "max_loss" in learner.supports:
            options["max_loss"] = 0.2 * (number % 2)
        yield Sample.of(traces[:3], traces[3:], atoms="ab"), options
