"""`generate`: balanced samples of a spec, with noise if asked."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ltlkit.automata.background import warn_about_related_atoms
from ltlkit.automata.compare import satisfiable
from ltlkit.automata.dfa import Dfa, refuse_comparisons
from ltlkit.automata.lowering import bounds_in
from ltlkit.generation.rulewise import draw_by_rule
from ltlkit.generation.sampler import Sampler
from ltlkit.logic.formula import Formula
from ltlkit.logic.names import split_names
from ltlkit.logic.spec import Rule, Spec, SpecLike, read_formulas, read_spec, refuse_infinite
from ltlkit.options import DrawingOptions
from ltlkit.runtime.errors import InputError, LimitError
from ltlkit.runtime.settings import check_option, check_options, takes
from ltlkit.semantics.reset import without_reset
from ltlkit.semantics.unfinished import still_possible
from ltlkit.traces import noise
from ltlkit.traces.sample import LABEL_NAMES, Cells, Sample, numbered_ids
from ltlkit.traces.uncertainty import Uncertainty

log = logging.getLogger("ltlkit")

_MOST_CELLS = 500_000_000
_MOST_BRANCHES_WITH_BOUNDS = 50_000
"""A window that starts n steps away can take 2**n states. Past this many, a walk is quicker."""


@takes(DrawingOptions)
def generate(spec: SpecLike, *, dialect: str | None = None, **options: Any) -> Sample:
    """Draw `count` traces, half of them positive. The keywords are the flags of the command."""
    rulebook = without_reset(read_spec(spec, dialect))
    refuse_infinite(rulebook, "`generate` draws", "use `sat` for a lasso of each class")
    drawing = DrawingOptions(**check_options(DrawingOptions, options))
    if rulebook.unfinished:
        rulebook = _with_pending_satisfied(rulebook)
    # A Formula is passed on as it is, since only typed text is checked for slips.
    source = spec if isinstance(spec, Formula) else rulebook
    formula = read_formulas([source], dialect, drawing.events)[0]
    refuse_comparisons(formula)
    warn_about_related_atoms([rulebook])
    names = tuple(dict.fromkeys([*split_names(drawing.atoms, formula.atoms), *formula.atoms]))
    if not names:
        raise InputError("the formula has no atom; name some with --atoms")
    count = drawing.count
    if count * drawing.length[-1] * len(names) > _MOST_CELLS:
        raise LimitError(f"the sample would have over {_MOST_CELLS:,} cells")
    uncertainty = Uncertainty.of(drawing.flips, drawing.uncertain)
    # A stream each, so that adding one kind of noise leaves the rest of the sample as it was.
    rngs = np.random.default_rng(drawing.seed).spawn(4)
    if drawing.near_miss or drawing.events:
        sample = draw_by_rule(rulebook, names, drawing, rngs[0])
    else:
        branches = _MOST_BRANCHES_WITH_BOUNDS if bounds_in([formula]) else None
        try:
            sample = _draw_clean(formula, names, drawing, rngs[0], branches)
        except LimitError:
            if branches is None:
                raise
            log.info("the bounds give too many states to count, so the draw is only nearly uniform")
            sample = draw_by_rule(rulebook, names, drawing, rngs[0])
    uncertainty.validate(sample)
    spoil = noise.misrecorded if drawing.events else noise.flipped
    sample = spoil(sample, uncertainty, rngs[1])
    sample = noise.dropped(
        noise.mislabelled(sample, drawing.mislabel, rngs[2]), drawing.drop, rngs[3]
    )
    # Sorted by label, as files hold them; the order within a class gives no wrong label away.
    shuffled = rngs[0].permutation(count)
    sample = sample.take(shuffled[np.argsort(~np.array(sample.labels)[shuffled], kind="stable")])
    return replace(sample, ids=numbered_ids(sample.labels), unfinished=rulebook.unfinished)


def _with_pending_satisfied(spec: Spec) -> Spec:
    """Rewrite a spec about unfinished traces, so that only what `check` calls violated fails it."""
    log.info(
        f"{spec.source}: is about unfinished traces, so a negative trace is one that no later "
        "steps could mend; a rule such as `F a` has none"
    )
    rules = tuple(Rule(rule.name, still_possible(rule.formula)) for rule in spec.rules)
    return replace(spec, rules=rules)


def length_range(length: int | str) -> range:
    """Read a value of `--length`, such as 5-10."""
    lengths: range = check_option(DrawingOptions, "length", length)
    return lengths


def _draw_clean(
    formula: Formula,
    atoms: tuple[str, ...],
    drawing: DrawingOptions,
    rng: np.random.Generator,
    branches: int | None,
) -> Sample:
    """Draw the positive traces and then the negative ones, without noise."""
    count, lengths = drawing.count, drawing.length
    blocks: list[Cells] = []
    labels: list[bool] = []
    for label, wanted in (True, count - count // 2), (False, count // 2):
        target = formula if label else ~formula
        dfa = Dfa(target, atoms, lengths[-1], branches=branches)
        sampler = Sampler(dfa, lengths[-1], drawing.persistence)
        possible = [length for length in lengths if sampler.can_draw(length)]
        if not possible:
            raise InputError(_why_empty(target, label, lengths))
        chosen, copies = np.unique(rng.choice(possible, wanted), return_counts=True)
        blocks += map(sampler.draw, chosen.tolist(), copies.tolist(), [rng] * len(chosen))
        labels += [label] * wanted
    steps: NDArray[np.int64] = np.concatenate([np.full(*block.shape[1:]) for block in blocks])
    cells = np.concatenate([block.reshape(len(atoms), -1) for block in blocks], axis=1)
    return Sample(atoms, numbered_ids(labels), tuple(labels), steps, cells)


def _why_empty(target: Formula, label: bool, lengths: range) -> str:
    """Explain why no trace of these lengths satisfies `target`."""
    lack = f"there is no {LABEL_NAMES[label]} trace"
    witness = satisfiable(target).witness
    if witness is None:
        return f"{lack}: the formula is {'unsatisfiable' if label else 'valid'}"
    span = f"{lengths[0]} to {lengths[-1]}" if len(lengths) > 1 else lengths[0]
    return f"{lack} of {span} steps; the shortest has {len(witness)}, so change --length"
