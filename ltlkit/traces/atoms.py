"""Matching the atoms that a user names against those of a sample."""

import logging
from collections.abc import Iterable

from ltlkit.errors import InputError, suggest
from ltlkit.logic.names import SPOT_GLUED
from ltlkit.traces.sample import Sample

log = logging.getLogger("ltlkit")


def covering(sample: Sample, names: Iterable[str], place: str) -> Sample:
    """The sample with all these atoms. A missing one is an error, except in an event log."""
    missing = [name for name in dict.fromkeys(names) if name not in sample.atoms]
    for name in missing:
        if not sample.events:
            raise InputError(f"{place}: {no_such_atom(name, sample)}")
        log.warning(f"{place}: the event {name!r} never occurs; {_advice(name, sample)}")
    return sample.with_atoms([*sample.atoms, *missing])


def no_such_atom(name: str, sample: Sample) -> str:
    return f"no trace has the atom {name!r}; {_advice(name, sample)}"


def _advice(name: str, sample: Sample) -> str:
    glued = SPOT_GLUED.match(name)
    for length in range(1, glued.end() + 1 if glued else 0):
        if name[length:] in sample.atoms:
            return f"did you mean `{' '.join(name[:length])} {name[length:]}`?"
    return suggest(name, sample.atoms)
