"""Finds the fillings of the user's templates that hold on a log without negative traces.

A template whose formula holes all take atoms has few fillings, and the user wants them all. Each
is checked, and the answer implies every one that holds. Any other template has endless fillings.
Small ones that hold are then selected by the near misses that they reject, as in
`rulebook/positive.py`. Near misses also put the rules in order, and choose among numbers.
A *near miss* is a trace of the log with a small edit, which stands in for a negative trace.
"""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import filterfalse, product

import numpy as np

from ltlkit.logic.formula import FALSE, Formula, Op, atom, conjunction
from ltlkit.logic.sketches import Filling, Sketch
from ltlkit.problem.problem import Problem
from ltlkit.rules.near_misses import NearMisses
from ltlkit.rules.numbers.envelopes import with_shuffled_gaps
from ltlkit.rules.numbers.holes import tightened, with_thresholds_as_holes
from ltlkit.rules.numbers.tolerance import part_to_search
from ltlkit.rules.proposers.literal_sets import near_miss_misfit
from ltlkit.rules.proposers.user_templates import Filler
from ltlkit.rules.redundancy import is_a_tautology, without_implied
from ltlkit.rules.selection import Pool, Selector
from ltlkit.semantics.kleene import ViolationFinder
from ltlkit.traces.readings import Readings
from ltlkit.traces.sample import Sample, numbered_ids

log = logging.getLogger("ltlkit")

_LEAST_NEAR_MISSES, _MOST_NEAR_MISSES = 32, 6000
"""The limits on how many near misses are drawn."""
_NEAR_MISS_STEPS = 150_000
"""Within those limits, the steps of all near misses together. Long traces thus get fewer."""
_LEAST_ALLOWED_SHARE = 0.01
"""It is presumed that at least this share of the edits give a trace that the process allows."""
_ROUGH_STARTS, _TIGHTENED = 400, 6
"""For each choice of atoms, so many rough numbers are tried, and the strongest few tightened."""
_FILLINGS_PER_DRAFT = 10_000
"""An interim answer is yielded after this many fillings, and whenever their number has doubled."""
_MOST_PASSES, _NEWCOMERS = 4, 4
"""How often the selected rules get neighbours at most, and how many unselected ones do too."""
_PRICE_FACTOR = 0.4
"""Brings the price of a rule about two atoms near to the one in `rulebook/positive.py`."""
_TIE_BREAKING = 1e-4
"""A factor on prices so small that they only decide between rules that reject as much."""


class SketchMiner:
    """One search for the rules of a log. They may reject `budget` traces between them."""

    def __init__(self, problem: Problem, budget: int) -> None:
        self._problem, self._budget, sample = problem, budget, problem.sample
        self._filler, self._on_the_log = Filler(problem), ViolationFinder(sample)
        self._near_misses, harmless = _near_misses_of(part_to_search(problem).sample, problem.seed)
        self._on_near_misses = ViolationFinder(self._near_misses)
        self._pool = Pool(self._near_misses, self._filler.price)
        self._misfit = near_miss_misfit(len(sample), len(self._near_misses) + harmless, 0)

    def rulebooks(self) -> Iterator[list[Formula]]:
        """Yield ever better rulebooks, each with its most useful rule first."""
        problem = self._problem
        listed = [one for one in problem.template if self._has_few_fillings(one)]
        rules: list[Formula] = []
        for sketch in listed:
            count, tried, draft_at = 0, 0, _FILLINGS_PER_DRAFT
            for tried, rule in enumerate(self.each_filling(sketch), 1):
                if rule:
                    count += 1
                    rules.append(rule)
                if tried == draft_at:
                    draft_at *= 2
                    yield self._within_limits(self._useful(rules))
            log.info(f"fillings of {sketch} that hold: {count} of {tried}")
        if others := [one for one in problem.template if one not in listed]:
            for selected in self._selections(others):
                yield self._within_limits(self._useful([*rules, *selected]))
            rules += selected
        useful = self._useful(rules)
        yield self._within_limits(useful)
        rules = [
            rule
            for rule in dict.fromkeys([*useful, *rules])
            if self._strength(rule) or not is_a_tautology(rule, problem.sample)
        ]
        together = self._within_budget(rules)
        if len(together) < len(rules):
            log.info(f"left out {len(rules) - len(together)} that hold alone but not with the rest")
        needed = without_implied(together, self._near_misses)
        yield self._within_limits(list(dict.fromkeys([*self._useful(needed), *needed])))

    def each_filling(self, sketch: Sketch) -> Iterator[Formula | None]:
        """Yield, for each choice of atoms, the rule if it holds and None if it does not."""
        holes = [hole for hole, kind in sketch.kinds.items() if kind == "atom"]
        for atoms in product(self._filler.literals("atom"), repeat=len(holes)):
            yield self._strongest(sketch, dict(zip(holes, atoms, strict=True)))

    def _has_few_fillings(self, sketch: Sketch) -> bool:
        """Tell whether every formula hole takes one of the sample's atoms."""
        kinds = set(sketch.kinds.values()) - {"number"}
        return not kinds or (kinds == {"atom"} and not self._problem.signals)

    def _holds(self, rule: Formula) -> bool:
        problem = self._problem
        if not problem.uncertainty.flips and self._on_the_log.violated(rule).sum() > self._budget:
            return False
        return problem.judge.certain or problem.cost(rule) <= self._budget

    def _strength(self, rule: Formula) -> int:
        """Count the near misses that a rule rejects."""
        return int(self._on_near_misses.violated(rule).sum())

    def _strongest(self, sketch: Sketch, formulas: dict[str, Filling]) -> Formula | None:
        """Fill the number holes so that the rule holds and rejects the most near misses."""
        filler = self._filler
        holding = {
            rule: formulas | numbers
            for numbers in filler.combinations(filler.rough_numbers(sketch), _ROUGH_STARTS)
            if (rule := filler.fill(sketch, formulas | numbers)) and self._holds(rule)
        }
        if len(formulas) == len(sketch.kinds):
            return next(iter(holding), None)
        starts = sorted(holding, key=self._strength, reverse=True)[:_TIGHTENED]
        tight = (tightened(sketch, holding[r], filler, self._holds, self._strength) for r in starts)
        return max(filterfalse(self._is_vacuous, tight), key=self._strength, default=None)

    def _is_vacuous(self, rule: Formula) -> bool:
        """Tell whether a rule holds only as its threshold is out of reach, like G(x > 99 -> a)."""
        sample = self._problem.sample
        fitted = (atom(test) for test in rule.comparisons if test not in sample.atoms)
        unmet = (one for one in fitted if self._on_the_log.violated(Op.EVENTUALLY(one)).all())
        return len(rule.atoms) > 1 and any(
            is_a_tautology(rule.replace({one: FALSE}), sample) for one in unmet
        )

    def _selections(self, sketches: list[Sketch]) -> Iterator[list[Formula]]:
        """Yield ever better selections of small fillings that hold."""
        pool, filler = self._pool, self._filler
        selector, chosen = Selector(pool, self._misfit, _PRICE_FACTOR), list[int]()
        expanded: set[int] = set()

        def selection() -> list[Formula]:
            # The user asked for this shape, so the best rule stands even if it does not pay.
            best = chosen or Selector(pool, self._misfit, _TIE_BREAKING).best_additions([], 1)
            return [self._tight(pool.rules[rule]) for rule in best]

        for only_literals in (True, False):
            for sketch in sketches:
                self._add(filler.starts(sketch, only_literals=only_literals))
            chosen = selector.improve(chosen, in_pairs=False)
            yield selection()
        for _ in range(_MOST_PASSES):
            for rule in sorted({*chosen, *selector.next_in_line(chosen, _NEWCOMERS)} - expanded):
                expanded.add(rule)
                tight = self._tight(pool.rules[rule])
                self._add([tight, *filler.neighbours(tight)])
            earlier, chosen = chosen, selector.improve(chosen, in_pairs=False)
            yield selection()
            if chosen == earlier:
                return

    def _add(self, rules: Iterable[Formula]) -> None:
        self._pool.add(filter(self._holds, rules))

    def _tight(self, rule: Formula) -> Formula:
        """Tighten the number holes of a rule, and the thresholds inside its formula holes."""
        sketch, fillings = self._filler.origin(rule)
        opened = with_thresholds_as_holes(sketch, fillings, self._problem.sample.atoms)
        return tightened(*opened, self._filler, self._holds, self._strength)

    def _useful(self, rules: list[Formula]) -> list[Formula]:
        """Take the rule that rejects the most further near misses, for as long as there is one."""
        pool = Pool(self._near_misses, self._filler.price)
        pool.add(rules)
        chosen = Selector(pool, lambda _, caught: -caught, _TIE_BREAKING).extended([])
        return [pool.rules[rule] for rule in chosen]

    def _within_budget(self, rules: list[Formula]) -> list[Formula]:
        """Keep each rule if it holds together with those kept before it.

        Those that the fewest traces violate go first, as they are the likeliest to be true.
        """
        if not rules or self._holds(conjunction(rules)):
            return rules
        kept: list[Formula] = []
        for rule in sorted(rules, key=lambda rule: self._on_the_log.violated(rule).sum()):
            if self._holds(conjunction([*kept, rule])):
                kept.append(rule)
        return [rule for rule in rules if rule in kept]

    def _within_limits(self, rules: list[Formula]) -> list[Formula]:
        """Keep the first rules, as far as `--max-loss`, `--max-rules` and `--max-size` allow."""
        kept: list[Formula] = []
        # Each rule but the first needs an `&` too.
        room = (self._problem.max_size or np.inf) + 1
        for rule in self._within_budget(rules):
            if rule.tree_size + 1 <= room:
                kept.append(rule)
                room -= rule.tree_size + 1
        return kept[: self._problem.max_rules]


def _near_misses_of(traces: Sample, seed: int) -> tuple[Sample, float]:
    """Draw near misses, and estimate how many more edits gave a trace that is allowed.

    Their signals are those of the log, each from another place, and their times are shuffled.
    """
    rng, steps = np.random.default_rng(seed), traces.cells.shape[1]
    affordable = int(_NEAR_MISS_STEPS / traces.lengths.mean())
    attempts = min(max(affordable, _LEAST_NEAR_MISSES), _MOST_NEAR_MISSES)
    plain = replace(traces, measures=None)
    drawn, known = NearMisses(plain, seed).draw(attempts) if traces.atoms else (plain[:0], 0)
    if not len(drawn):
        labels = (False,) * attempts
        drawn = plain.take(rng.integers(len(plain), size=attempts))
        drawn = replace(drawn, ids=numbered_ids(labels), labels=labels)
    if isinstance(traces.measures, Readings):
        places = np.arange(drawn.cells.shape[1])
        columns = {
            name: numbers[(places + rng.integers(steps)) % steps]
            for name, numbers in traces.measures.columns.items()
        }
        clock = with_shuffled_gaps(traces, len(places), rng)
        own = clock if isinstance(clock, str) else (clock[0][steps:], clock[1])
        drawn = replace(drawn, measures=Readings(columns, own))
    return drawn, known + _LEAST_ALLOWED_SHARE * attempts
