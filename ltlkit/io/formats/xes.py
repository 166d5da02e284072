"""XES event logs: from what `xes_parser` finds in a log to a sample, and back to XML."""

import logging
from collections import Counter
from collections.abc import Collection
from xml.sax.saxutils import quoteattr

from ltlkit.io.formats.events import event_names
from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.source import Source
from ltlkit.io.formats.tables.assembly import assemble
from ltlkit.io.formats.tables.roles import Roles
from ltlkit.io.formats.tables.table import Table, from_records
from ltlkit.io.formats.xes_parser import (
    LIFECYCLE,
    NAME,
    TIME,
    Attributes,
    LogParser,
    split_classifier_keys,
)
from ltlkit.runtime.errors import InputError, listing, suggest
from ltlkit.traces.sample import LABEL_NAMES, Sample

log = logging.getLogger("ltlkit")

# The column of trace ids. A tab cannot start an attribute's key, so it clashes with none.
_CASE = "\tcase"


def read(source: Source, reading: Reading) -> Sample:
    """Read a log as a table with a row for each event."""
    parsed = LogParser(source.place, reading)
    parsed.parse(source)
    if not any(trace.events for trace in parsed.traces):
        raise InputError(f"{source.place}: holds no trace with an event in it")
    event_keys = _keys_that_name_events(parsed, reading)
    rows, lines = _event_rows(parsed, _trace_ids(parsed, source, reading), event_keys, reading)
    if parsed.first_disorder and not reading.time:
        log.warning(
            f"{parsed.first_disorder}: this event is earlier than the one before it; events are "
            f"read in file order, unless you give --time {TIME}"
        )
    if len(parsed.transitions) > 1 and not (reading.event or reading.where):
        _mention_transitions(parsed, reading)
    table = from_records(source.place, rows, lines)
    label = reading.label or ("label" if "label" in table.columns else None)
    if label and not reading.label:
        reading.assume(source.place, "--label label")
    for key in reading.where:
        _column_of(key, "--where", table, parsed)
    times = [_column_of(reading.time, "--time", table, parsed)] if reading.time else []
    roles = Roles(_CASE, event_keys, label and _column_of(label, "--label", table, parsed), times)
    return assemble(table, source.name, reading, roles)


def _mention_transitions(parsed: LogParser, reading: Reading) -> None:
    """Say that an activity's start and end each count as an occurrence, and what avoids that."""
    advice = f"--event {NAME} --event {LIFECYCLE} tells them apart"
    if "complete" in parsed.transitions:
        advice = f"--where {LIFECYCLE}=complete keeps one, and {advice}"
        reading.offer_guess(lambda: {"where": [f"{LIFECYCLE}=complete"]})
    kinds = listing(sorted(parsed.transitions))
    reading.note(parsed.place, f"each transition of an activity ({kinds}) is a step; {advice}")


def _column_of(wanted: str, flag: str, table: Table, parsed: LogParser) -> str:
    """Return the column of the attribute that `flag` names, or raise InputError.

    The table holds only the attributes that were asked for, so the hint comes from the log.
    """
    if name := _matching_name(wanted, table.columns):
        return name
    known = set(parsed.event_keys)
    if flag in ("--label", "--where"):
        known.update(key for trace in parsed.traces for key in trace.attributes)
    cause = f"there is no attribute {wanted!r}; {suggest(wanted, sorted(known))}"
    raise InputError(f"{parsed.place}: {flag}: {cause}")


def _matching_name(wanted: str, names: Collection[str]) -> str | None:
    """Find `wanted` among the names, or else the only name that differs from it just in case."""
    if wanted in names:
        return wanted
    matches = [name for name in names if name.casefold() == wanted.casefold()]
    return matches[0] if len(matches) == 1 else None


def _keys_that_name_events(parsed: LogParser, reading: Reading) -> tuple[str, ...]:
    """Turn each `--event`, which names an attribute or a classifier, into attribute keys."""
    known = sorted({*parsed.event_keys, *parsed.defaults["event"]})
    choices = list(dict.fromkeys([*known, *parsed.classifiers]))
    keys = []
    for wanted in reading.event:
        name = _matching_name(wanted, choices)
        if name is None:
            cause = f"there is no attribute or classifier {wanted!r}; {suggest(wanted, choices)}"
            raise InputError(f"{parsed.place}: --event: {cause}")
        if name in known:
            keys.append(name)
        elif listed := split_classifier_keys(parsed.classifiers[name], parsed.defaults["event"]):
            keys += listed
        else:
            raise InputError(f"{parsed.place}: --event: the classifier {name!r} lists no keys")
    return tuple(keys or [NAME])


def _trace_ids(parsed: LogParser, source: Source, reading: Reading) -> list[str]:
    """Name each trace by its `--case` attribute, or by its number. Repeated names get a count."""
    defaults, key = parsed.defaults["trace"], NAME
    if reading.case:
        known = sorted({*defaults, *(key for trace in parsed.traces for key in trace.attributes)})
        # Tables that are exported from XES put `case:` before the attributes of traces.
        unprefixed = reading.case.removeprefix("case:")
        key = _matching_name(reading.case, known) or _matching_name(unprefixed, known) or ""
        if not key:
            cause = f"no trace has the attribute {reading.case!r}; {suggest(reading.case, known)}"
            raise InputError(f"{source.place}: --case: {cause}")
    ids: dict[str, None] = {}
    uses: Counter[str] = Counter()
    for number, trace in enumerate(parsed.traces):
        name = trace.attributes.get(key, defaults.get(key, "")).strip() or f"{source.name}:{number}"
        unique = name
        while unique in ids:
            uses[name] += 1
            unique = f"{name} ({uses[name] + 1})"
        ids[unique] = None
    return list(ids)


def _event_rows(
    parsed: LogParser, ids: list[str], event_keys: tuple[str, ...], reading: Reading
) -> tuple[list[Attributes], list[int]]:
    """Give each event the defaults and its trace's attributes. Return the rows and their lines."""
    for_atoms = {
        key.casefold() for key in (reading.label or "label", *reading.defined_from, *reading.where)
    }
    for_events = for_atoms | {key.casefold() for key in (*event_keys, reading.time) if key}
    defaults = {k: v for k, v in parsed.defaults["event"].items() if k.casefold() in for_events}
    rows, lines = [], []
    for trace_id, trace in zip(ids, parsed.traces, strict=True):
        inherited = {
            key: value
            for key, value in (parsed.defaults["trace"] | trace.attributes).items()
            if key.casefold() in for_atoms and key not in event_keys
        }
        inherited = defaults | inherited | {_CASE: trace_id}
        for event, line in zip(trace.events, trace.lines, strict=True):
            for key, value in inherited.items():
                event.setdefault(key, value)
            for key in event_keys:
                if not event.get(key, "").strip():
                    cause = f"this event has no {key}; --event names another key"
                    raise InputError(f"{parsed.place}:{line}: {cause}")
        rows += trace.events
        lines += trace.lines
    if empty := [name for name, trace in zip(ids, parsed.traces, strict=True) if not trace.events]:
        log.warning(
            f"{parsed.place}: left out {len(empty)} of the traces, as they have no events: "
            f"{listing(empty, 5)}"
        )
    return rows, lines


def write(sample: Sample) -> bytes:
    """Write a sample that has one event at each step, with its ids and labels."""

    def attribute(key: str, value: str) -> str:
        return f'<string key="{key}" value={quoteattr(value)}/>'

    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<log xes.version="1.0">']
    for id, label, names in zip(sample.ids, sample.labels, event_names(sample), strict=True):
        labelled = "" if label is None else attribute("label", LABEL_NAMES[label])
        lines.append(f"<trace>{attribute(NAME, id)}{labelled}")
        lines += [f"  <event>{attribute(NAME, name)}</event>" for name in names]
        lines.append("</trace>")
    return "\n".join([*lines, "</log>\n"]).encode()
