"""What a learner is asked, and the terms in which its answers are judged.

An *estimate* of a trace is a trace that it may really have been: some uncertain cells flipped, up
to the number allowed, and each unknown value filled in. A trace *fits* a formula if one of its
estimates gets the verdict that its label asks for. A formula's *cost* is the total weight of the
traces that do not fit, and its *loss* is that cost as a share of all the weight. It is *valid* if
its loss is at most `max_loss` and it keeps to `operators`, `require` and `max_size`.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from math import ceil, gcd
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ltlkit.checking.judge import Judge
from ltlkit.logic.formula import Formula, Op
from ltlkit.logic.vocabulary import WITH_A_BOUND
from ltlkit.options import ProblemOptions
from ltlkit.runtime.errors import whole_number
from ltlkit.runtime.settings import options_of
from ltlkit.semantics.bits import Flags
from ltlkit.traces.attributes import Attribute
from ltlkit.traces.long_runs import are_long_runs
from ltlkit.traces.sample import Sample
from ltlkit.traces.uncertainty import Uncertainty

# The arguments that `Problem` takes by position, after the sample.
_ARGUMENT_ORDER = (
    *("max_loss", "uncertainty", "require", "operators", "balance", "max_size", "top"),
    *("solver", "seed", "timeout", "memory", "options", "trying"),
)

NOT_FOR_LONG_RUNS = frozenset({"templates", "declare", "repair", "implications", "flips"})
"""With any of these features, each trace is judged as a whole, however long it is."""

_LOSS_SCALE = 1e4
"""A loss is shown to four decimal places."""
_FLOAT_NOISE_DIGITS = 6
"""Decimal places of a scaled loss beyond which a difference is only floating-point error."""


def format_loss(loss: float) -> str:
    """Write a loss rounded up, so that the figure shown works as --max-loss."""
    scaled = round(loss * _LOSS_SCALE, _FLOAT_NOISE_DIGITS)
    return f"{ceil(scaled) / _LOSS_SCALE:g}"


def _to_nobody(size: int) -> None:
    """Ignore a report of progress, which outside the runner has no audience."""


def _by_spelling(sample: Sample, lassos: Sequence[int]) -> list[list[int]]:
    """Split the positions of some lassos into groups that have the same steps and the same loop."""
    assert sample.loops is not None
    groups: dict[tuple[bytes, int], list[int]] = {}
    for index in lassos:
        spelling = sample.cells[:, sample.columns(index)].tobytes(), int(sample.loops[index])
        groups.setdefault(spelling, []).append(index)
    return list(groups.values())


@dataclass(frozen=True, eq=False, init=False)
class Problem(ProblemOptions):
    """Find a smallest formula over `operators`, with every `require` atom and loss <= max_loss.

    The options that it inherits are listed in ltlkit/options.py.
    """

    sample: Sample
    uncertainty: Uncertainty = field(default_factory=Uncertainty)
    trying: Callable[[int], None] = field(default=_to_nobody, repr=False)
    """Call `problem.trying(size)` to report that nothing smaller than `size` is left to try."""
    class_weights: tuple[int, int] | None = field(default=None, repr=False)
    """What a positive and a negative trace cost, in a problem that `on` made from another."""
    yields_to_noise: bool = field(default=False, repr=False)
    """Whether `learn` may turn to `--noisy` by itself, which makes memorising useless."""
    attributes: tuple[Attribute, ...] = field(default=(), repr=False)
    """The columns of an event log that rules may be about. Only `rules` is given any."""
    discrete: tuple[str, ...] = field(default=(), repr=False)
    """The enumerations and buses of a long run. Only `rules` is given any."""

    def __init__(self, sample: Sample, *in_order: Any, **options: Any) -> None:
        # Written out, as a dataclass would take inherited fields by keyword only.
        options |= dict(zip(_ARGUMENT_ORDER[: len(in_order)], in_order, strict=True))
        object.__setattr__(self, "sample", sample)
        object.__setattr__(self, "uncertainty", options.pop("uncertainty", Uncertainty()))
        object.__setattr__(self, "trying", options.pop("trying", _to_nobody))
        object.__setattr__(self, "class_weights", options.pop("class_weights", None))
        object.__setattr__(self, "yields_to_noise", options.pop("yields_to_noise", False))
        object.__setattr__(self, "attributes", options.pop("attributes", ()))
        object.__setattr__(self, "discrete", options.pop("discrete", ()))
        super().__init__(**options)

    def on(self, sample: Sample, budget: int, **changes: Any) -> "Problem":
        """Pose this problem on other traces, each at its class's weight, and with this budget."""
        positive, negative = (
            int(self.weights[self.wanted == one].max(initial=1)) for one in (True, False)
        )
        other = replace(self, sample=sample, class_weights=(positive, negative), **changes)
        if not self.limits_loss:
            return other
        total = int(other.weights.sum())
        return replace(other, max_loss=Fraction(min(budget, total), total or 1))

    @property
    def features(self) -> set[str]:
        """Name what a learner must list in `supports` to be given this problem."""
        defaults = ProblemOptions()
        features = {
            entry.feature
            for key, entry in options_of(ProblemOptions).items()
            if entry.feature and getattr(self, key) != getattr(defaults, key)
        }
        in_the_sample = {
            "flips": self.uncertainty.flips > 0,
            "unknowns": self.sample.has_unknowns,
            "unlabelled": None in self.sample.labels,
            "lassos": self.is_infinite,
            "unfinished": self.sample.unfinished,
            "template_numbers": any(template.has_numbers for template in self.template),
        }
        return features | {feature for feature, is_used in in_the_sample.items() if is_used}

    @property
    def limits_loss(self) -> bool:
        """Whether the loss has a limit. Without one, the learner judges what is noise."""
        return self.max_loss < 1

    @property
    def is_infinite(self) -> bool:
        """Whether the traces are lassos, so that formulas have their meaning on infinite traces."""
        return self.sample.loops is not None

    @property
    def is_about_long_runs(self) -> bool:
        """Whether rules are to be mined from a few long runs, with activations as the evidence."""
        says_how = self.features & NOT_FOR_LONG_RUNS or self.limits_loss
        return self.sample.unfinished and are_long_runs(self.sample) and not says_how

    @cached_property
    def allowed_operators(self) -> frozenset[Op]:
        """The `operators`, and their bounded forms if bounds are to be learned."""
        can_be_bounded = WITH_A_BOUND.keys() & self.operators if self.signals or self.bounds else ()
        if self.is_about_long_runs:
            # There, H only ever says how long a sensor has been stuck.
            bounded = (WITH_A_BOUND[op] for op in WITH_A_BOUND.keys() & self.operators)
            return frozenset([*self.operators, *bounded, Op.HISTORICALLY_WITHIN, Op.TRUE])
        return frozenset([*self.operators, *(WITH_A_BOUND[op] for op in can_be_bounded)])

    @cached_property
    def wanted(self) -> Flags:
        """The verdict that each trace should get; an unlabelled trace counts as positive."""
        return np.array([label is not False for label in self.sample.labels], bool)

    @cached_property
    def weights(self) -> NDArray[np.int64]:
        """What each trace costs if it does not fit. Whole numbers keep the loss exact."""
        if self.class_weights:
            return np.where(self.wanted, *self.class_weights)
        positives = int(self.wanted.sum())
        negatives = len(self.sample) - positives
        if not (self.balance and positives and negatives):
            return np.ones(len(self.sample), np.int64)
        return np.where(self.wanted, negatives, positives) // gcd(positives, negatives)

    @cached_property
    def budget(self) -> int:
        """The greatest total weight of traces that may fail to fit."""
        return int(self.max_loss * int(self.weights.sum()))

    @cached_property
    def distinct(self) -> list[list[int]]:
        """The positions of the traces, grouped by content and label."""
        # A trace that is spared from flips has other estimates than its like.
        is_spared = (id in self.uncertainty.spared for id in self.sample.ids)
        kind_of = list(zip(self.wanted.tolist(), is_spared, strict=True))
        kinds = sorted(set(kind_of), reverse=True)
        groups: Iterable[Sequence[int]] = self.sample.duplicates
        if self.is_infinite and not self.judge.certain:
            # A flip in a loop recurs with it, so two spellings of a word have different estimates.
            groups = (part for group in groups for part in _by_spelling(self.sample, group))
        return [
            alike
            for group in groups
            for kind in kinds
            if (alike := [index for index in group if kind_of[index] == kind])
        ]

    @cached_property
    def judge(self) -> Judge:
        return Judge(self.sample, self.uncertainty)

    def whole_option(self, name: str, default: int) -> int:
        """Read one of `options` as a whole number, 1 or more."""
        text = self.options.get(name, str(default)).strip()
        return whole_number(f"--option {name}", int(text) if text.isdecimal() else text, least=1)

    def allows(self, formula: Formula) -> bool:
        """Tell whether a formula keeps to `max_size` in its tree size, and to the operators.

        With templates only the fillings are bound to the operators, which this does not check.
        """
        if self.max_size and formula.tree_size > self.max_size:
            return False
        operators = {part.op for part in formula.subformulas()} - {Op.ATOM}
        return bool(self.template) or operators <= self.allowed_operators

    def fits(self, formula: Formula) -> Flags:
        """Tell for each trace whether one of its estimates gets the wanted verdict."""
        return self.judge.reachable(formula, self.wanted)

    def cost(self, formula: Formula) -> int:
        """Sum the weights of the traces that do not fit."""
        return int(self.weights[~self.fits(formula)].sum())

    def loss(self, formula: Formula) -> Fraction:
        """Give the weighted share of traces that do not fit."""
        return Fraction(self.cost(formula), int(self.weights.sum()))
