"""One run of an experiment: draw a sample, learn from it, and compare with the truth."""

import hashlib
import json
import logging
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

from ltlkit.automata.compare import equivalent
from ltlkit.checking.check import check
from ltlkit.checking.distance import distance
from ltlkit.generation.generate import generate, length_range
from ltlkit.generation.rulewise import exactly_one
from ltlkit.logic.formula import Formula, Op
from ltlkit.logic.parser import parse
from ltlkit.logic.spec import Rule, Spec
from ltlkit.runtime.errors import LimitError, LtlkitError
from ltlkit.session.learn import learn
from ltlkit.traces.sample import Sample

Row = dict[str, Any]

FORMAT_VERSION = 1
"""The version of the rows in runs.jsonl."""
FRESH_TRACES = 1000
"""How many new, clean traces measure a learned formula's accuracy."""
_FRESH_SEED_OFFSET = 1_000_000
"""Added to the seed for those traces, so that they are not the ones that were learned from."""
_SECONDS_TO_COMPARE = 30
"""The limit for each of the two comparisons with the truth: equivalence and distance."""
_SECONDS_TO_COMPARE_RULEBOOKS = 5
"""The limit for equivalence with near misses or events, where accuracy is the main figure."""
_SECONDS_TO_START = 120
"""An allowance for all else that a run does, such as importing and drawing its samples."""
_OUTCOME_KEYS = (
    *("status", "reason", "formula", "size", "tree_size", "seconds"),
    *("equivalent", "relation", "distance", "accuracy"),
)


def truth_as_spec(text: str) -> Spec:
    """Read the `true_formula` of a trial, which has one rule a line."""
    return Spec(tuple(Rule(None, parse(line)) for line in text.split("\n")))


@dataclass(frozen=True)
class Trial:
    """Everything that defines one run. The names of the fields are part of its stored `id`."""

    truth: str
    noise: str
    learner: str
    """`truth`, `noise` and `learner` are names for the report, as the experiment gives them."""
    true_formula: str
    """One formula, or several rules with a line for each."""
    clean: dict[str, Any]
    """The arguments of `generate` for the clean sample."""
    spoilt: dict[str, Any]
    """The arguments of `generate` that add the noise."""
    flags: dict[str, Any]
    """The arguments of `learn`."""

    @property
    def id(self) -> str:
        """A hash of all the fields, by which a resumed experiment recognises a finished run."""
        return hashlib.sha256(json.dumps(asdict(self), sort_keys=True).encode()).hexdigest()[:20]

    @property
    def time_limit(self) -> float:
        """The seconds after which the run is taken to hang."""
        return float(self.flags["timeout"]) + 2 * _SECONDS_TO_COMPARE + _SECONDS_TO_START

    def sample(self) -> Sample:
        """Draw the noisy sample that the learner gets."""
        return generate(truth_as_spec(self.true_formula), **self.clean, **self.spoilt)

    def row(self, **outcome: Any) -> Row:
        """Make this run's row: its settings, then each outcome, or None where that is not given."""
        names = {
            key: getattr(self, key) for key in ("id", "truth", "true_formula", "noise", "learner")
        }
        names["true_formula"] = str(truth_as_spec(self.true_formula).formula)
        shape = {key: self.clean[key] for key in ("count", "length", "persistence", "seed")}
        heading = {"format_version": FORMAT_VERSION, **names, "solver": self.flags.get("solver")}
        return heading | shape | {key: outcome.get(key) for key in _OUTCOME_KEYS}

    def failed(self, reason: object) -> Row:
        """Make the row of a run that ended in an error."""
        return self.row(status="error", reason=str(reason))

    def run(self) -> Row:
        """Learn from the sample, compare the formula with the truth, and return the row.

        Call this in a process of its own, because it silences the warnings of the library.
        """
        logging.getLogger("ltlkit").setLevel(logging.ERROR)
        try:
            result = learn(self.sample(), **self.flags)
        except LtlkitError as error:
            return self.failed(error)
        if result.failed and not result:
            return self.failed(result.reason)
        comparison = self._compare_with_truth(result.formula) if result.formula else {}
        return self.row(**result.to_json(), **comparison)

    def _compare_with_truth(self, formula: Formula) -> Row:
        """Measure a learned formula's accuracy, its relation to the truth and their distance.

        If a comparison reaches its limit, the relation stays "unknown" or the distance is left out.
        """
        clean: Row = dict(
            self.clean, count=FRESH_TRACES, seed=self.clean["seed"] + _FRESH_SEED_OFFSET
        )
        truth = truth_as_spec(self.true_formula)
        fresh = generate(truth, **clean)
        wrong = check(formula, fresh).unexpected
        outcome: Row = {"accuracy": 1 - len(wrong) / FRESH_TRACES, "relation": "unknown"}
        is_rulebook = fresh.events or "near_miss" in clean
        seconds = _SECONDS_TO_COMPARE_RULEBOOKS if is_rulebook else _SECONDS_TO_COMPARE
        assume = Op.ALWAYS(exactly_one(fresh.atoms)) if fresh.events else None
        with suppress(LimitError):
            both = equivalent(formula, truth, assume=assume, timeout=seconds)
            outcome |= {"equivalent": both.equivalent, "relation": both.relation}
        if is_rulebook:
            # The distance counts all traces, of which hardly any are near misses or event logs.
            return outcome
        with suppress(LimitError):
            longest = length_range(self.clean["length"])[-1]
            apart = distance(formula, truth, length=longest, timeout=_SECONDS_TO_COMPARE)
            outcome["distance"] = apart.balanced
        return outcome
