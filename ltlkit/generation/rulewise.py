"""Drawing traces rule by rule: near misses, which break exactly one rule, and event logs.

A trace's *kind* is the number of the one rule that it breaks, or None if it breaks none. If the
DFAs of all kinds are small, traces are drawn by counting, as in `sampler`. Otherwise all of them
come from `walks`, so that the method never tells the classes apart.
"""

import logging
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ltlkit.automata.dfa import Dfa
from ltlkit.generation.sampler import Sampler
from ltlkit.generation.walks import Starts, mixed
from ltlkit.logic.formula import FALSE, TRUE, Formula, Op, atom, conjunction
from ltlkit.logic.spec import Rule, Spec
from ltlkit.logic.templates import split_into_rules
from ltlkit.options import DrawingOptions
from ltlkit.runtime.errors import InputError, LimitError
from ltlkit.traces.sample import Cells, Sample, numbered_ids

log = logging.getLogger("ltlkit")

Kind = int | None

# The limits for counting one kind. Beyond them, a walk is quicker.
_MOST_BRANCHES = 30_000
_MOST_NODES = 500_000
_MOST_WEIGHTS = 4_000_000


class _Counting:
    """Draws each kind exactly. It has the methods of `Starts`, and needs no walk afterwards."""

    def __init__(
        self,
        rules: Sequence[Formula],
        each_step: Formula,
        atoms: Sequence[str],
        drawing: DrawingOptions,
    ) -> None:
        """Count the traces of every kind, or raise LimitError if that would take long."""
        self._longest = longest = drawing.length[-1]
        self._samplers: dict[Kind, Sampler] = {}
        for kind in None, *range(len(rules)):
            parts = [~rule if number == kind else rule for number, rule in enumerate(rules)]
            target = conjunction([Op.ALWAYS(each_step), *parts])
            dfa = Dfa(target, atoms, longest, branches=_MOST_BRANCHES, nodes=_MOST_NODES)
            self._samplers[kind] = Sampler(dfa, longest, drawing.persistence, _MOST_WEIGHTS)

    def lengths(self, broken: Kind) -> list[int]:
        """List the lengths at which a trace of this kind exists."""
        return list(filter(self._samplers[broken].can_draw, range(1, self._longest + 1)))

    def draw(self, broken: Kind, length: int, count: int, rng: np.random.Generator) -> Cells:
        """Draw traces of one kind and length; return their cells by atom, trace and step."""
        return self._samplers[broken].draw(length, count, rng)


def draw_by_rule(
    spec: Spec, atoms: tuple[str, ...], drawing: DrawingOptions, rng: np.random.Generator
) -> Sample:
    """Draw the positive traces and then the negative ones, without noise."""
    rules = _rules(spec, drawing.near_miss)
    formulas = [rule.formula for rule in rules]
    each_step = exactly_one(atoms) if drawing.events else TRUE
    source: _Counting | Starts
    try:
        source = _Counting(formulas, each_step, atoms, drawing)
    except LimitError:
        source = Starts(formulas, each_step, atoms, drawing.length[-1])
    possible = {
        kind: [length for length in source.lengths(kind) if length in drawing.length]
        for kind in (None, *range(len(rules)))
    }
    _report_missing_kinds(possible, rules, drawing)
    groups = Counter(_kinds_and_lengths(possible, drawing, rng))
    blocks = [source.draw(kind, length, count, rng) for (kind, length), count in groups.items()]
    labels = tuple(kind is None for kind, _ in groups.elements())
    lengths = np.array([length for _, length in groups.elements()], np.int64)
    cells = np.concatenate([block.reshape(len(atoms), -1) for block in blocks], axis=1)
    sample = Sample(atoms, numbered_ids(labels), labels, lengths, cells, events=drawing.events)
    if isinstance(source, Starts):
        return mixed(sample, formulas, drawing.persistence, rng)
    return sample


def _rules(spec: Spec, near_miss: bool) -> Sequence[Rule]:
    """List the rules of which a negative trace breaks exactly one."""
    if not near_miss:
        return [Rule(None, spec.formula)]
    if len(spec.rules) > 1:
        return spec.rules
    return [Rule(None, part) for part in split_into_rules(spec.formula)]


def exactly_one(atoms: Sequence[str]) -> Formula:
    """Build the formula that exactly one of the atoms is true, in a size that is linear."""
    none, one = TRUE, FALSE
    for event in map(atom, atoms):
        none, one = none & ~event, (one & ~event) | (none & event)
    return one


def _report_missing_kinds(
    possible: dict[Kind, list[int]], rules: Sequence[Rule], drawing: DrawingOptions
) -> None:
    """Refuse if a class has no trace, and warn about each rule that no trace will break."""
    first, last = drawing.length[0], drawing.length[-1]
    shape = f"of {first} to {last} steps" if first < last else f"of {first} steps"
    advice = "change --length or the spec"
    if drawing.events:
        shape += " with one event a step"
        advice += ", or add events with --atoms"
    if not possible[None]:
        raise InputError(f"there is no positive trace {shape}; {advice}")
    unbroken = [rule for number, rule in enumerate(rules) if not possible[number]]
    if len(unbroken) == len(rules):
        which = " that breaks exactly one rule" if len(rules) > 1 else ""
        raise InputError(f"there is no negative trace {shape}{which}; {advice}")
    for rule in unbroken:
        log.warning(
            f"no near miss for `{rule.name or rule.formula}`: "
            f"on traces {shape}, the other rules imply it"
        )
    breakable, negatives = len(rules) - len(unbroken), drawing.count // 2
    if negatives < breakable:
        log.warning(f"only {negatives} of {breakable} rules get a near miss; raise --count")


def _kinds_and_lengths(
    possible: dict[Kind, list[int]], drawing: DrawingOptions, rng: np.random.Generator
) -> list[tuple[Kind, int]]:
    """Choose each trace's kind and length, with the positive traces first.

    The rules take turns. Where it can, a near miss has the same length as one positive trace, so
    that lengths say nothing about labels.
    """
    breakable = [kind for kind in possible if kind is not None and possible[kind]]
    shared = {kind: sorted({*possible[kind]} & {*possible[None]}) for kind in breakable}

    def pick(lengths: list[int]) -> int:
        return lengths[rng.integers(len(lengths))]

    positives: list[tuple[Kind, int]] = []
    negatives: list[tuple[Kind, int]] = []
    for turn in range(drawing.count // 2):
        kind = breakable[turn % len(breakable)]
        is_paired = drawing.near_miss and shared[kind]
        length = pick(shared[kind] if is_paired else possible[kind])
        negatives.append((kind, length))
        positives.append((None, length if is_paired else pick(possible[None])))
    if drawing.count % 2:
        positives.append((None, pick(possible[None])))
    return positives + negatives
