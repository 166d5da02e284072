"""Finds the noise that best accounts for the traces which some rules do not fit.

An *account* gives a rate to the labels and to each source of faults in the traces. It predicts how
many misfits each class has, and what they look like (see `suspects`). The *suspects* are the
labels, all sources at one rate, and each source alone. The most probable suspect comes first, and
another is added for as long as it explains more than it takes to name it and its rate.

Only the atoms that the rules read can show a flip. The others are taken to be like them if all of
those share one rate, and otherwise to be clean.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import log
from typing import NamedTuple

import numpy as np

from ltlkit.logic.formula import Formula, conjunction
from ltlkit.problem.cost import Floats
from ltlkit.problem.noise.model import Noise
from ltlkit.problem.noise.stretches import STEPS, can_be_cut, stretches_of
from ltlkit.problem.noise.suspects import Evidence, Suspects
from ltlkit.semantics.bits import Flags
from ltlkit.semantics.kleene import ViolationFinder
from ltlkit.traces.sample import Sample

_SATURATED = 0.25
"""Once this share of the positive traces is lost, many of those have several faults."""
_MOST_STEPS = 50_000
"""The rates of a larger sample are fitted on about this many of its steps."""
_ODDS = np.geomspace(1e-4, 0.2, 48)
"""The odds of a fault that are tried."""
_HIGH_ODDS = 0.1
"""Higher odds of a fault in the traces soon become improbable. They would excuse any rule."""
_LABELS_SCALE = 4
"""For a wrong label, the odds that are tried are this many times as high."""
_SCALES = np.array([0.25, 0.5, 0.65, 0.8, 0.9, 1.0])
"""What the earlier suspects' rates may be multiplied by, when one more takes part of the blame."""
_NATS_PER_FURTHER_SUSPECT = 2.0
"""The surcharge on each suspect after the first, as most samples have one kind of fault."""
_NATS_PER_MISFIT = 0.04
"""The model's own error, by which that surcharge and the next margin grow with each misfit."""
_CLOSE_RIVAL = 1.5
"""In nats. An account that is this much less probable is still worth telling the user."""
_UNEXPLAINED = np.append(0, np.geomspace(1e-3, 4, 16))
"""The odds that are tried for a negative trace to pass without any noise."""
_LEAST_DENSITY = 0.01
"""With this floor, no misfit is impossible under any account."""
_MOST_EXPOSURE = 20
"""With this ceiling, the exponential does not overflow for an account that is far off."""
_DIGITS = 2
"""The significant digits of a rate. No sample is large enough for more."""


class _Account(NamedTuple):
    nats: float
    """Minus the log of its probability, up to a constant."""
    odds: Floats
    """The odds of a wrong label, and then those of a fault of each source."""


def fit_noise(rules: Sequence[Formula], sample: Sample, seed: int = 0) -> Noise | None:
    """Give the most probable rates, supposing that the rules are true. None if all traces fit."""
    atoms, rng = conjunction(rules).atoms, np.random.default_rng(seed)
    if not atoms:
        return None
    positives = positives_of(sample)
    is_one_class = len(positives) == len(sample)
    if is_saturated(rules, sample) or (is_one_class and can_be_cut(positives)):
        telling = stretches_of(positives, _MOST_STEPS // STEPS // 2, rng)
    else:
        telling = part_of(sample, _MOST_STEPS, rng)
    evidence = Suspects(telling, seed).evidence(rules)
    if not any(own.misfits for own in evidence):
        return None
    best, rival = _most_probable_accounts(evidence)
    noise = _as_noise(best, atoms, sample)
    return replace(noise, rival=_as_noise(rival, atoms, sample)) if rival else noise


def misfit_with_noise(rules: Sequence[Formula], suspects: Suspects) -> float:
    """Give the nats that it takes to tell a sample's labels, given the rules and the noise.

    Unlike the plain entropy, this expects a wrong verdict most of the traces that one flip would
    turn. So a rule gains nothing by spotting those.
    """
    evidence = suspects.evidence(rules)
    if suspects.is_diluted:
        # Most stretches of a negative trace break no rule, so their number says nothing of noise.
        of_positives = evidence[:1]
        _wrong_labels, *accounts = _single_suspects(of_positives)
    else:
        accounts = _single_suspects(evidence)
    odds = min(accounts, key=lambda account: account.nats).odds
    return sum(_misfit(odds, own) for own in evidence)


def _misfit(odds: Floats, own: Evidence) -> float:
    """Give the nats that it takes to say which of a class's candidates are its misfits."""
    by_noise = _density(odds, own, np.ones_like(own.is_misfit)) / max(own.others, 1)
    # Negative traces may also pass because a rule is still missing.
    unexplained = np.zeros(1) if own.is_positive else _UNEXPLAINED
    each = by_noise + unexplained[:, None]
    totals = np.log1p(each).sum(axis=1) - np.log(each[:, own.is_misfit]).sum(axis=1)
    return float((totals + _NATS_PER_FURTHER_SUSPECT * (unexplained > 0)).min())


def is_saturated(rules: Sequence[Formula], sample: Sample) -> bool:
    """Tell whether the positive traces are long, and so many are lost that stretches say more."""
    positives = positives_of(sample)
    if not (len(positives) and can_be_cut(positives)):
        return False
    return bool(ViolationFinder(positives).violated(conjunction(rules)).mean() > _SATURATED)


def positives_of(sample: Sample) -> Sample:
    """Keep the traces that the rules should accept, which includes those without a label."""
    return sample.take(np.flatnonzero([label is not False for label in sample.labels]))


def part_of(sample: Sample, steps: int, rng: np.random.Generator) -> Sample:
    """Draw about so many steps' worth of traces."""
    order = rng.permutation(len(sample))
    count = int(sample.lengths[order].cumsum().searchsorted(steps)) + 1
    return sample.take(order[:count]) if count < len(sample) else sample


def _list_suspects(sources: int) -> list[tuple[Floats, float]]:
    """List each suspect as the odds that it sets, with the nats that it takes to name it."""
    labels, *alone = np.eye(1 + sources)
    # The three kinds of suspect are equally probable, and so is each source within its kind.
    return [
        (_LABELS_SCALE * labels, 0.0),
        (1 - labels, 0.0),
        *((one, log(sources)) for one in alone if sources > 1),
    ]


def _single_suspects(evidence: list[Evidence]) -> list[_Account]:
    """Give for each suspect the account that blames it alone. The labels come first."""
    sources = len(evidence[0].fragility)
    no_noise = np.zeros(1 + sources)
    return [_with_suspect(no_noise, one, nats, evidence) for one, nats in _list_suspects(sources)]


def _most_probable_accounts(evidence: list[Evidence]) -> tuple[_Account, _Account | None]:
    """Blame one suspect after another while that pays. Also give a close runner-up, if any."""
    suspects = _list_suspects(len(evidence[0].fragility))
    misfits = sum(own.misfits for own in evidence)
    best, runner_up = sorted(_single_suspects(evidence), key=lambda account: account.nats)[:2]
    is_close = runner_up.nats < best.nats + _CLOSE_RIVAL + _NATS_PER_MISFIT * misfits
    rival = runner_up if is_close else None
    for _ in suspects:
        # What naming the earlier suspects took is paid again by each account that keeps them.
        named = best.nats - float(_nats(best.odds, evidence))
        further = named + _NATS_PER_FURTHER_SUSPECT + _NATS_PER_MISFIT * misfits
        wider = (_with_suspect(best.odds, one, nats + further, evidence) for one, nats in suspects)
        if (other := min(wider, key=lambda account: account.nats)).nats >= best.nats:
            break
        best, rival = other, None
    return best, rival


def _with_suspect(
    odds: Floats, suspect: Floats, price: float, evidence: list[Evidence]
) -> _Account:
    """Add a suspect to an account, averaging over the rates that it may have."""
    scales = _SCALES if odds.any() else np.ones(1)
    accounts = scales[:, None, None] * odds + _ODDS[:, None] * suspect
    for_high_odds = (accounts[..., 1:].max(axis=-1) / _HIGH_ODDS) ** 2
    nats = _nats(accounts, evidence) + for_high_odds  # By scale, and by the new suspect's odds.
    best_scale = int(nats.min(axis=1).argmin())
    nats, accounts = nats[best_scale], accounts[best_scale]
    weights = np.exp(nats.min() - nats)
    total = float(nats.min() - np.log(weights.mean())) + price
    return _Account(total, weights @ accounts / weights.sum())


def _nats(odds: Floats, evidence: list[Evidence]) -> Floats:
    """Give minus the log likelihood of the misfits, for the accounts along the first axes.

    Misfits are rare and independent, so they are taken as a Poisson process.
    """
    nats = np.zeros(odds.shape[:-1])
    for own in evidence:
        by_labels = own.others * odds[..., 0]
        by_faults = own.fitting * np.expm1(_exposure(odds, own))[..., 0]
        expected = by_labels + by_faults
        nats += expected - np.log(_density(odds, own, own.is_misfit)).sum(axis=-1)
    return nats


def _exposure(odds: Floats, own: Evidence) -> Floats:
    """Give how many faults are expected to turn a trace that fits, along a new last axis."""
    exposure: Floats = np.minimum(odds[..., 1:] @ own.fragility[:, None], _MOST_EXPOSURE)
    return exposure


def _density(odds: Floats, own: Evidence, candidates: Flags) -> Floats:
    """Give the expected number of misfits, weighted by how like one each candidate is."""
    one = _exposure(odds, own)
    several = (np.expm1(one) - one) * own.beyond_repair[candidates]
    by_faults = own.fitting * (odds[..., 1:] @ own.marks[:, candidates] + several)
    density: Floats = own.others * odds[..., :1] + by_faults + _LEAST_DENSITY
    return density


def _as_noise(account: _Account, atoms: Sequence[str], sample: Sample) -> Noise:
    """Turn odds into rounded rates. `atoms` are those that the rules read."""
    labels, *rates = (float(f"{odds / (1 + odds):.{_DIGITS}g}") for odds in account.odds)
    if sample.events:
        return Noise(labels, dict.fromkeys(sample.atoms, 0.0), rates[0])
    unread = dict.fromkeys(sample.atoms, min(rates) if len(rates) > 1 else 0.0)
    return Noise(labels, unread | dict(zip(atoms, rates, strict=True)))
