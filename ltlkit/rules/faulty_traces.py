"""Finishes a search on labelled traces that may have flipped cells or faulty events.

The driver's misfit suits wrong labels. Faults in the traces need three more things:

- They mostly break positive traces. A second round forgives half of those, and so finds the rules
  that the first gave up on.
- They bend the rules, which `straighten` undoes.
- They break nearly every long trace. The rules are then sought on stretches of the traces.
"""

import os
from dataclasses import replace

import numpy as np

from ltlkit.problem.noise.fit import fit_noise, is_saturated, part_of
from ltlkit.problem.noise.stretches import can_be_cut, stretches_of
from ltlkit.problem.noise.suspects import Suspects
from ltlkit.rules.driver import Driver
from ltlkit.rules.objective import LOST_SHARE_IF_FLIPPED, Labels
from ltlkit.rules.plan import driver_for
from ltlkit.rules.straighten import Rules, Straightener
from ltlkit.semantics.kleene import ViolationFinder
from ltlkit.traces.sample import Sample

_STEPS_JUDGED = 30_000
"""The noise model judges rules on about this many steps of a larger sample."""
_STRETCHES = 600
"""How many each of heads, middles and tails are drawn."""
_KNOWN_RULES = 60
"""So many of the pool's best rules may take the place of a bent one."""
_FEW_MISFITS = 0.1
"""With a greater share of misfits, a rule may be missing, and so the noise may be misjudged."""


def despite_faulty_traces(driver: Driver) -> Rules:
    """Give the most probable rules, once a driver has run. There are none if its own will do."""
    problem, rng = driver.problem, np.random.default_rng(driver.problem.seed)
    sample, standing = problem.sample, driver.standing
    if can_be_cut(sample) and (problem.noisy or not standing.is_perfect):
        stretches = stretches_of(sample, _STRETCHES, rng)
        if len(set(stretches.labels)) > 1:
            on_stretches = driver_for(replace(problem, sample=stretches))
            on_stretches.add(standing.rules)
            list(on_stretches.run_round())
            if is_saturated(on_stretches.standing.rules, sample):
                local = _straightened(
                    on_stretches, Suspects(stretches, is_diluted=True), _decoys(sample, rng)
                )
                return _with_whole_trace_rules(local, driver, ViolationFinder(stretches), rng)
    noise = fit_noise(standing.rules, sample, problem.seed)
    is_poor = (standing.rejected == problem.wanted).mean() > _FEW_MISFITS
    if noise is None or not (noise.is_in_traces or noise.rival or is_poor):
        return ()
    return _straightened(
        driver, Suspects(part_of(sample, _STEPS_JUDGED, rng), problem.seed), _decoys(sample, rng)
    )


def _straightened(driver: Driver, suspects: Suspects, decoys: Suspects | None) -> Rules:
    """Run the forgiving round, and straighten the rules from before it and after it."""
    labels, first = driver.standing.objective, driver.rulebook().rules
    assert isinstance(labels, Labels)
    misfits = (driver.standing.rejected & labels.is_positive).sum()
    driver.aim_at(replace(labels, lost_share=LOST_SHARE_IF_FLIPPED), max(misfits / 60, 1))
    list(driver.run_round())
    empty = driver.standing.with_chosen(())
    known = list(map(empty.formula, empty.selector.best_additions([], _KNOWN_RULES)))
    if os.environ.get("D"):
        print("  A", *first, "\n  B", *driver.rulebook().rules, suspects.is_diluted, sep=" ; ")
    return Straightener(driver.problem, suspects, decoys, known).best(
        [first, driver.rulebook().rules]
    )


def _decoys(sample: Sample, rng: np.random.Generator) -> Suspects | None:
    """Set some positive traces against copies in which each atom comes from another place."""
    if sample.events or sample.measures:
        return None
    is_positive = [label is not False for label in sample.labels]
    real = part_of(sample.take(np.flatnonzero(is_positive)), _STEPS_JUDGED // 3, rng)
    cells = np.array([np.roll(row, rng.integers(len(row))) for row in real.cells])
    both = real.followed_by(replace(real, cells=cells, labels=(False,) * len(real)))
    return Suspects(
        stretches_of(both, _STRETCHES, rng) if can_be_cut(both) else both, is_diluted=True
    )


def _with_whole_trace_rules(
    local: Rules, driver: Driver, on_stretches: ViolationFinder, rng: np.random.Generator
) -> Rules:
    """Add those of the driver's rules that no stretch can break, such as `F a`."""
    problem = driver.problem
    unseen: Rules = tuple(r for r in driver.rulebook().rules if not on_stretches.violated(r).any())
    if unseen:
        suspects = Suspects(part_of(problem.sample, _STEPS_JUDGED, rng), problem.seed)
        unseen = Straightener(problem, suspects, None, ()).best([unseen])
    return (*local, *unseen)
