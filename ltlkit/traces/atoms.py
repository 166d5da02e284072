"""Matching the atoms that a user names against those of a sample."""

import logging

from ltlkit.errors import InputError, listing, suggest
from ltlkit.logic.names import unglued
from ltlkit.logic.spec import Spec
from ltlkit.traces.defining import define
from ltlkit.traces.sample import Sample

log = logging.getLogger("ltlkit")


def covering(sample: Sample, spec: Spec) -> Sample:
    """The sample with all atoms of a spec. A missing one is an error, except in an event log."""
    sample = define(sample, spec.definitions)
    for name in [name for name in spec.formula.atoms if name not in sample.atoms]:
        if sample.measures and name in sample.measured:
            sample = sample.with_cells(name, sample.measures.cells(name))
        elif sample.events:
            log.warning(f"{spec.source}: the event {name!r} never occurs; {_advice(name, sample)}")
            sample = sample.with_atoms([*sample.atoms, name])
        else:
            raise InputError(f"{spec.source}: {no_such_atom(name, sample)}")
    return sample


def no_such_atom(name: str, sample: Sample) -> str:
    others = f" (--define or --event makes atoms from the columns {listing(sample.measured)})"
    return (
        f"no trace has the atom {name!r}; {_advice(name, sample)}{others * bool(sample.measured)}"
    )


def _advice(name: str, sample: Sample) -> str:
    apart = unglued(name, sample.atoms)
    return f"did you mean `{apart}`?" if apart else suggest(name, sample.atoms)
