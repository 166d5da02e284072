"""The answer to `--template` on a log without negative traces: the fillings that hold.

A template whose formula holes all take atoms has few fillings, and the user wants them all. Each
is checked, and the answer implies every one that holds. Any other template has endless fillings,
among which the driver selects. Near misses put the rules in order, and choose among numbers.
"""

import logging
from collections.abc import Iterator
from dataclasses import replace
from itertools import filterfalse, product

from ltlkit.checking.activations import ActivationFinder
from ltlkit.learners.rules.redundancy import is_a_tautology, without_implied
from ltlkit.logic.formula import FALSE, Formula, Op, atom, conjunction
from ltlkit.logic.templates import Filling, Template
from ltlkit.problem.cost import Prices
from ltlkit.problem.problem import Problem
from ltlkit.rules.driver import Driver
from ltlkit.rules.log_objective import Log, valid_part
from ltlkit.rules.numbers.tightest import tightened
from ltlkit.rules.pool import Pool
from ltlkit.rules.proposers.user_templates import UserTemplates
from ltlkit.rules.selection import Selector
from ltlkit.semantics.unfinished import not_violated

log = logging.getLogger("ltlkit")

_NEAR_MISSES = 6000
"""Fewer than usual, as every filling is evaluated on them in Python."""
_ROUGH_STARTS, _TIGHTENED = 400, 6
"""For each choice of atoms, so many rough numbers are tried, and the strongest few tightened."""
_FILLINGS_PER_DRAFT = 10_000
"""An interim answer is yielded after this many fillings, and whenever their number has doubled."""
_TIE_BREAKING = 1e-4
"""A factor on prices so small that they only decide between rules that reject as much."""


class HoldingFillings:
    """Finds the fillings of a problem's templates that hold on its traces."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._log = problem, Log(problem, _NEAR_MISSES)
        self._filler = UserTemplates(problem)

    def rulebooks(self) -> Iterator[list[Formula]]:
        """Yield ever better rulebooks, each with its most useful rule first."""
        problem, sample = self._problem, self._problem.sample
        listed = [one for one in problem.template if self._has_few_fillings(one)]
        rules: list[Formula] = []
        for template in listed:
            count, tried, draft_at = 0, 0, _FILLINGS_PER_DRAFT
            for tried, rule in enumerate(self.each_filling(template), 1):
                if rule:
                    count += 1
                    rules.append(rule)
                if tried == draft_at:
                    draft_at *= 2
                    yield self._within_limits(self._useful(rules))
            log.info(f"fillings of {template} that hold: {count} of {tried}")
        if others := [one for one in problem.template if one not in listed]:
            for selected in self._selections(others):
                yield self._within_limits(self._useful([*rules, *selected]))
            rules += selected
        useful = self._useful(rules)
        yield self._within_limits(useful)
        rules = [
            rule
            for rule in dict.fromkeys([*useful, *rules])
            if self._log.strength(rule) or not is_a_tautology(not_violated(rule, sample), sample)
        ]
        together = self._within_budget(rules)
        if len(together) < len(rules):
            log.info(f"left out {len(rules) - len(together)} that hold alone but not with the rest")
        needed = without_implied(together, self._log.near_misses)
        yield self._within_limits(list(dict.fromkeys([*self._useful(needed), *needed])))

    def each_filling(self, template: Template) -> Iterator[Formula | None]:
        """Yield, for each choice of atoms, the rule if it holds and None if it does not."""
        holes = [hole for hole, kind in template.kinds.items() if kind == "atom"]
        for atoms in product(self._filler.literals("atom"), repeat=len(holes)):
            yield self._strongest(template, dict(zip(holes, atoms, strict=True)))

    def _has_few_fillings(self, template: Template) -> bool:
        """Tell whether every formula hole takes one of the sample's atoms."""
        kinds = set(template.kinds.values()) - {"number"}
        return not kinds or (kinds == {"atom"} and not self._problem.signals)

    def _strongest(self, template: Template, formulas: dict[str, Filling]) -> Formula | None:
        """Fill the number holes so that the rule holds and rejects the most near misses."""
        filler = self._filler
        holding = {
            rule: formulas | numbers
            for numbers in filler.combinations(filler.rough_numbers(template), _ROUGH_STARTS)
            if (rule := filler.fill(template, formulas | numbers)) and self._log.admits(rule)
        }
        if len(formulas) == len(template.kinds):
            return next(iter(holding), None)
        starts = sorted(holding, key=self._log.strength, reverse=True)[:_TIGHTENED]
        tight = (
            tightened(template, holding[r], filler.scales, self._log.admits, self._log.strength)
            for r in starts
        )
        return max(filterfalse(self._is_vacuous, tight), key=self._log.strength, default=None)

    def _is_vacuous(self, rule: Formula) -> bool:
        """Tell whether a rule holds only as one of its numbers is out of reach.

        That is a threshold as in G(x > 99 -> a), or a deadline that mostly lies beyond the end of
        unfinished traces.
        """
        sample = self._problem.sample
        if sample.unfinished:
            found = ActivationFinder(sample).of(rule)
            if 2 * found.pending_count > found.count:
                return True
        fitted = (atom(test) for test in rule.comparisons if test not in sample.atoms)
        unmet = (one for one in fitted if not self._log.on_the_log.violated(Op.ALWAYS(~one)).any())
        return len(rule.atoms) > 1 and any(
            is_a_tautology(rule.replace({one: FALSE}), sample) for one in unmet
        )

    def _selections(self, templates: list[Template]) -> Iterator[list[Formula]]:
        """Yield ever better selections of small fillings that hold."""
        # The limits apply later, to these rules together with the listed ones.
        problem = replace(self._problem, template=tuple(templates), max_rules=None)
        filler = UserTemplates(problem)
        driver = Driver(problem, self._log, [filler])
        for rulebook in driver.run():
            yield [filler.tight(rule, self._log) for rule in rulebook.rules]
        if not driver.standing.chosen:
            # The user asked for this shape, so the best rule stands even if it does not pay.
            pool = driver.standing.selector.pool
            best = Selector(pool, self._log.misfit, _TIE_BREAKING).best_additions([], 1)
            yield [filler.tight(pool.rules[rule], self._log) for rule in best]

    def _useful(self, rules: list[Formula]) -> list[Formula]:
        """Take the rule that rejects the most further near misses, for as long as there is one."""
        pool = Pool(self._log.near_misses, Prices.of(self._problem))
        pool.add(rules)
        chosen = Selector(pool, lambda _, caught: -caught, _TIE_BREAKING).extended([])
        return [pool.rules[rule] for rule in chosen]

    def _within_budget(self, rules: list[Formula]) -> list[Formula]:
        """Keep each rule if it holds together with those kept before it.

        Those that the fewest traces violate go first, as they are the likeliest to be true.
        """
        if not rules or self._log.admits(conjunction(rules)):
            return rules
        kept: list[Formula] = []
        for rule in sorted(rules, key=lambda rule: self._log.on_the_log.violated(rule).sum()):
            if self._log.admits(conjunction([*kept, rule])):
                kept.append(rule)
        return [rule for rule in rules if rule in kept]

    def _within_limits(self, rules: list[Formula]) -> list[Formula]:
        """Keep the first rules, as far as `--max-loss`, `--max-rules` and `--max-size` allow."""
        return valid_part(self._problem, self._within_budget(rules))
