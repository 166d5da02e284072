"""Warnings about verdicts that are right by the definitions, but seldom what people mean."""

import logging
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ltlkit.logic.bounds import SECONDS_IN, Bound
from ltlkit.logic.formula import BOOLEAN, PAST, TRUE, Formula, Op
from ltlkit.logic.spec import Rule, Spec
from ltlkit.runtime.errors import InputError
from ltlkit.semantics.bits import Bits
from ltlkit.semantics.carried import truth_of
from ltlkit.semantics.clock import Clock
from ltlkit.semantics.comparisons import atom_in_condition
from ltlkit.semantics.kleene import ViolationFinder
from ltlkit.semantics.reset import Reset, judged
from ltlkit.traces.sample import UNKNOWN, Sample
from ltlkit.traces.windows import rejoined

log = logging.getLogger("ltlkit")

_PLAIN_PERIODS = {seconds for seconds in SECONDS_IN.values() if seconds >= 1}
"""If rows are a second, a minute, an hour or a day apart, steps and that unit are the same."""
_MOST_IN_RESET = 0.9
"""The share of the steps above which a reset is more likely to be inverted than meant."""
_FORWARDS = {Op.HISTORICALLY: Op.ALWAYS, Op.ONCE: Op.EVENTUALLY}


def warn_about_misreadings(spec: Spec, sample: Sample) -> None:
    """Give one warning for each way in which a spec may ask less, or other, than it seems to."""
    for find in (
        _past_at_the_start,
        _steps_for_time,
        _empty_windows,
        _violations_at_cuts,
        _unknown_at_power_up,
    ):
        if warning := next(find(spec, sample), None):
            log.warning(warning)
    warn_about_an_inverted_reset(spec.reset, sample)


def warn_about_an_inverted_reset(reset: Formula | None, sample: Sample) -> None:
    """Warn of a reset that nearly always holds, as `rst_n` does where `!rst_n` is meant."""
    if reset is None:
        return
    holds = truth_of(reset, sample, lambda name: atom_in_condition(name, sample)) == 1
    if holds.sum() > _MOST_IN_RESET * len(holds):
        opposite = reset.args[0] if reset.op is Op.NOT else ~reset
        log.warning(
            f"the reset `{reset}` holds at {holds.sum()} of {len(holds)} steps, where rules do "
            f"not apply; did you mean `{opposite}`?"
        )


def _unknown_at_power_up(spec: Spec, sample: Sample) -> Iterator[str]:
    """Find a signal of a waveform that starts as x, with no reset to excuse that."""
    if not sample.is_waveform or spec.reset is not None:
        return
    starts = sample.step_numbers() == 0
    for name in sorted(sample.widths.keys() & set(spec.formula.inputs)):
        if name in sample.atoms:
            is_unknown = sample.row(name) == UNKNOWN
        elif sample.measures and name in sample.measured:
            is_unknown = np.isnan(sample.measures.numbers(name))
        else:
            continue
        if is_unknown[starts].any():
            yield (
                f"{name} is x or z in the first cycle, which can leave a rule uncertain; "
                "to skip the cycles of a reset, name it, as in --reset rst or --reset '!rst_n'"
            )


def _past_at_the_start(spec: Spec, _: Sample) -> Iterator[str]:
    """Find a past operator that no future one carries along the trace, as in `H(speed < 50)`."""
    for rule in spec.rules:
        for part in _outermost(rule.formula):
            if part.op in PAST:
                meant = Op.ALWAYS(rule.formula)
                if part is rule.formula and part.op in _FORWARDS:
                    meant = _FORWARDS[part.op](*part.args)
                yield (
                    f"{_title(rule)}: a rule is judged at the first step, so {part.op.symbol} sees "
                    f"that step alone; for the whole trace, write `{meant}`"
                )


def _steps_for_time(spec: Spec, sample: Sample) -> Iterator[str]:
    """Find a bound in steps on rows whose times would give the same numbers another meaning."""
    bounds = [part.bound for part in spec.formula.subformulas() if part.bound]
    # Whoever writes one bound with a unit knows what the others mean. Events are often counted.
    if not bounds or any(bound.timed for bound in bounds) or sample.events or not sample.measures:
        return
    if sample.is_waveform:
        return  # Hardware counts in cycles.
    in_time = Bound(bounds[0].low, bounds[0].high, timed=True)
    try:
        period = Clock(sample).period(in_time)
    except InputError:
        return  # The rows have no times that a bound could use.
    if period not in _PLAIN_PERIODS:
        yield (
            f"the bound {bounds[0]} counts rows, which are {_spacing(period)}; "
            f"for a bound in time, give a unit, as in {in_time}"
        )


def _spacing(period: Fraction | None) -> str:
    if period is None:
        return "not evenly spaced in time"
    return f"{Bound(0, period, timed=True).ends()[1]} apart"


def _empty_windows(spec: Spec, sample: Sample) -> Iterator[str]:
    """Find a window that holds no step: at the start of some trace, or else anywhere."""
    if sample.loops is not None:
        return
    bits = None
    for rule in spec.rules:
        outermost = _outermost(rule.formula)
        for part in rule.formula.subformulas():
            if not (part.bound and part.bound.low):
                continue
            bits = bits or Bits(sample)
            within = Op.ONCE_WITHIN if part.op in PAST else Op.EVENTUALLY_WITHIN
            has_step = within(TRUE, bound=part.bound)
            start = f"{_title(rule)}: no row lies in the window {part.bound}"
            if part in outermost and part.op not in PAST:
                if empty := int((~bits.verdicts(has_step)).sum()):
                    yield (
                        f"{start} in {empty} of {len(sample)} traces, so the values play no part "
                        "there; a bound counts from the first row: move it or widen it"
                    )
            elif not bits.verdicts(Op.EVENTUALLY(has_step)).any():
                yield f"{start} at any step, so the values play no part there; widen the bound"


def _violations_at_cuts(spec: Spec, sample: Sample) -> Iterator[str]:
    """Find a rule on which a recording and its windows disagree, for no reason but the cuts."""
    if not (found := rejoined(sample)):
        return
    recordings, recording_of_window = found
    whole, pieces = ViolationFinder(recordings), ViolationFinder(sample)
    for rule in spec.rules:
        formula = judged(rule.formula, Reset.of([rule.formula], spec.reset, sample.definitions))
        in_whole, in_pieces = whole.violated(formula), np.zeros(len(recordings), bool)
        in_pieces[recording_of_window[pieces.violated(formula)]] = True
        for at in np.flatnonzero(in_whole & ~in_pieces):
            yield (
                f"{_title(rule)}: {recordings.ids[at]} violates it across a cut, where no window "
                "shows that; check without --window"
            )
        # A rule such as `F a` is meant to ask more of each window than of the whole.
        if rule.formula.op is Op.ALWAYS:
            for at in np.flatnonzero(in_pieces & ~in_whole):
                yield (
                    f"{_title(rule)}: {recordings.ids[at]} violates it only because it is cut; "
                    "check without --window"
                )


def _outermost(formula: Formula) -> list[Formula]:
    """List the parts that only Boolean operators enclose. They are judged at the first step."""
    found = {formula: None}
    for part in reversed(formula.subformulas()):
        if part in found and part.op in BOOLEAN:
            found |= dict.fromkeys(part.args)
    return list(found)


def _title(rule: Rule) -> str:
    return rule.name or str(rule.formula)
