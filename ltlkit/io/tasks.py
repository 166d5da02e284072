"""Making a learning task from a log: `--label-by`, `--before`, `--ignore` and their like."""

import logging
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ltlkit.logic.comparisons import Comparison
from ltlkit.logic.formula import Formula, looks_ahead
from ltlkit.logic.parser import parse
from ltlkit.logic.reset import require_a_condition
from ltlkit.logic.spec import Rule, Spec
from ltlkit.runtime.errors import InputError, listing, suggest
from ltlkit.semantics import kleene
from ltlkit.semantics.definitions import bind
from ltlkit.semantics.lookup import intended_name
from ltlkit.semantics.reset import without_reset
from ltlkit.semantics.unfinished import not_violated
from ltlkit.traces.sample import UNKNOWN, Sample

log = logging.getLogger("ltlkit")

_LEAST_LATE_CASES = 5
"""In fewer cut traces than this, an event may come after the cut by chance."""


def with_tolerance(sample: Sample, tolerance: Mapping[str, float]) -> Sample:
    """Note by how much the readings of some columns may be off."""
    amounts = {}
    # A column of numbers is an atom if it happens to hold only 0 and 1.
    columns = [*sample.measured, *(() if sample.events else sample.atoms)]
    for written, amount in tolerance.items():
        name = intended_name(written, sample)
        place = f"{sample.source}: --tolerance {written}"
        if name not in columns:
            raise InputError(f"{place}: there is no such column; {suggest(written, columns)}")
        if sample.measures and name in sample.measured and not sample.measures.is_numeric(name):
            raise InputError(f"{place}: the column does not hold numbers")
        amounts[name] = amount
    return replace(sample, tolerance=amounts)


def read_reset(text: str) -> Formula:
    """Read the formula of --reset."""
    try:
        reset = parse(text)
    except InputError as error:
        raise InputError(f"--reset: {error}") from None
    require_a_condition(reset)
    return reset


def with_reset(sample: Sample, reset: Formula) -> Sample:
    """Give the sample a reset, in its own spelling, and the atoms of that."""
    spec, sample = bind(Spec((Rule(None, reset),), source="--reset", reset=reset), sample)
    return replace(sample, reset=spec.reset)


def labelled_by(sample: Sample, spec: Spec) -> Sample:
    """Label each trace by whether it satisfies the spec. Leave out those for which that is open.

    What is pending counts as satisfied only if the spec itself is about unfinished traces.
    """
    spec, covered = bind(spec, replace(sample, unfinished=False))
    formula = without_reset(spec, covered.definitions).formula
    verdicts = kleene.values(not_violated(formula, covered), covered)[0][sample.starts]
    if any(label is not None for label in sample.labels):
        log.info(f"{sample.source}: --label-by takes the place of the labels that were there")
    sample = replace(covered, labels=tuple((verdicts == 1).tolist()), unfinished=sample.unfinished)
    sample = replace(sample, outcome=spec.formula)
    return _keep_traces(sample, verdicts != UNKNOWN, "unknown values leave their label open")


def read_before(text: str, dialect: str | None) -> Spec:
    """Read the formula of --before."""
    try:
        return Spec((Rule(None, parse(text, dialect)),), source="--before")
    except InputError as error:
        raise InputError(f"--before: {error}") from None


def cut_before(sample: Sample, spec: Spec) -> Sample:
    """End each trace just before the first step at which the formula certainly holds."""
    if sample.loops is not None:
        raise InputError(f"{sample.source}: lassos have no end to move; leave out --before")
    spec, covered = bind(spec, sample)
    values = kleene.values(spec.formula, covered)[0]
    lengths = sample.steps_before(values == 1)
    if doubtful := int((sample.steps_before(values != 0) < lengths).sum()):
        log.warning(f"--before: unknown values may hide a cut in {doubtful} of the traces")
    shortened = int(((lengths > 0) & (lengths < sample.lengths)).sum())
    log.info(f"cut {shortened} of {len(sample)} traces before `{spec.formula}`")
    if late := later_events(sample, lengths):
        log.info(
            f"only uncut traces still have {listing(late)}, which tells them apart; "
            "name these in --before too"
        )
    reason = "--before holds at their first step"
    if looks_ahead(spec.formula):
        reason += " (it looks ahead; to cut at an event, name just the event)"
    rest = _keep_traces(replace(sample, cut_before=spec.formula), lengths > 0, reason)
    return rest.with_steps(rest.step_numbers() < lengths[lengths > 0].repeat(rest.lengths))


def later_events(sample: Sample, lengths: np.typing.NDArray[np.int64]) -> list[str]:
    """List the events that cuts to these lengths take from all cut traces, but leave in others.

    If stays are cut before intensive care, the discharge is left only in the other stays.
    """
    if not sample.events:
        return []
    is_cut = lengths < sample.lengths
    is_kept = sample.step_numbers() < lengths.repeat(sample.lengths)
    late = []
    for name, cells in zip(sample.atoms, sample.cells, strict=True):
        had = np.logical_or.reduceat(cells == 1, sample.starts)
        has = np.logical_or.reduceat((cells == 1) & is_kept, sample.starts)
        if had[is_cut].sum() >= _LEAST_LATE_CASES and not has[is_cut].any() and has.any():
            late.append(name)
    return late


def ignoring(sample: Sample, names: tuple[str, ...]) -> Sample:
    """Remove the atoms and columns with these names.

    In an event log, the steps of an ignored event go too, since an empty step would give it away.
    """
    known = [*sample.atoms, *sample.measured]
    names = tuple(intended_name(name, sample) for name in names)
    for name in [name for name in names if name not in known]:
        cause = f"--ignore {name}: there is no such atom or column; {suggest(name, known)}"
        if not sample.events:
            raise InputError(cause)
        log.warning(cause)
    if sample.reset and (needed := {*sample.reset.inputs} & {*names}):
        raise InputError(f"--ignore {min(needed)}: --reset needs it; leave one of them out")
    tests = (name for name in sample.atoms if isinstance(name, Comparison))
    names += tuple(test for test in tests if set(test.columns) & set(names))
    rest = sample.with_atoms(name for name in sample.atoms if name not in names)
    if rest.measures:
        kept = tuple(name for name in rest.measured if name not in names)
        rest = replace(rest, measures=rest.measures.only(kept))
    if not sample.events:
        return rest
    defined = {definition.name for definition in sample.definitions}
    is_event = np.array([name not in defined for name in sample.atoms], bool)
    is_ignored = np.isin(np.array(sample.atoms, object), names)
    has_other_event = sample.cells[is_event & ~is_ignored].any(axis=0)
    was_empty = ~sample.cells[is_event].any(axis=0)
    step_is_kept = has_other_event | was_empty
    has_steps = np.logical_or.reduceat(step_is_kept, sample.starts)
    rest = _keep_traces(rest, has_steps, "they have only ignored events")
    return rest.with_steps(step_is_kept[has_steps.repeat(sample.lengths)])


def _keep_traces(
    sample: Sample, kept: np.typing.NDArray[np.bool_], reason_for_others: str
) -> Sample:
    """Keep the traces that `kept` marks, and warn about the others, giving the reason."""
    if kept.all():
        return sample
    if not kept.any():
        raise InputError(f"{sample.source}: no trace is left, as {reason_for_others}")
    gone = [sample.ids[index] for index in np.flatnonzero(~kept)]
    log.warning(f"left out {len(gone)} of the traces, as {reason_for_others}: {listing(gone, 5)}")
    return sample.take(np.flatnonzero(kept))
