"""The wording for a name that a sample does not have, with what the user may have meant."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ltlkit.logic.names import unglued
from ltlkit.runtime.errors import listing, matching_name, suggest, typo_hint
from ltlkit.traces.sample import Sample

log = logging.getLogger("ltlkit")

_unknown_events: ContextVar[set[str]] = ContextVar("unknown_events")


def warn_of_unknown_event(place: str, name: str, hint: str = "") -> None:
    """Say that a formula names an event that the log lacks, as it may be mistyped."""
    log.warning(f"{place}: the event {name!r} never occurs{hint and '; '}{hint}")
    _unknown_events.get(set()).add(name)


@contextmanager
def collecting_unknown_events() -> Iterator[set[str]]:
    """Yield a set that gains each event of which there is such a warning within the block."""
    token = _unknown_events.set(set())
    try:
        yield _unknown_events.get()
    finally:
        _unknown_events.reset(token)


def no_such_atom(name: str, sample: Sample) -> str:
    """Word the error for a name that is not one of the sample's atoms."""
    if explanation := taken_for_a_role(name, sample):
        return explanation
    message = f"no trace has the atom {name!r}; {nearest_atoms(name, sample)}"
    if sample.measured and not sample.atoms:
        return (
            f"no trace has the atom {name!r}, as no column holds truth values; the columns are "
            f"{listing(sample.measured)}. Name the trace with --case and the event with --event, "
            "or compare a column with a number"
        )
    if sample.measured:
        message += f" (--define or --event makes atoms from the columns {listing(sample.measured)})"
    return message


def taken_for_a_role(name: str, sample: Sample) -> str | None:
    """Word the error for a column that is missing because it got a role, if it is one."""
    column = matching_name(name, sample.roles)
    if column is None or column in sample.measured:
        return None
    role = sample.roles[column]
    return (
        f"the column {column!r} was taken as the {role}, so its values were not kept; keep them "
        f"by reading it in a --define, or name another column with --{role}"
    )


def nearest_atoms(name: str, sample: Sample) -> str:
    """Suggest what an unknown name may have meant, such as `F a` for `Fa`, or a similar atom."""
    apart = unglued(name, sample.atoms)
    if apart:
        return f"did you mean `{apart}`?"
    return typo_hint(name, sample.atoms, "events") if sample.events else suggest(name, sample.atoms)
