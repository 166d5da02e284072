"""XES event logs: from a `Log` to a sample, and back to XML.

A log becomes a table with a row for each event and a column for each attribute. An attribute of
the trace gets the name that pm4py gives it, such as `case:Age`.
"""

import logging
import re
from collections import Counter
from collections.abc import Collection
from xml.sax.saxutils import quoteattr

import numpy as np
import polars as pl

from ltlkit.io.formats.events import event_names
from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.source import Source
from ltlkit.io.formats.tables.assembly import assemble
from ltlkit.io.formats.tables.roles import Roles
from ltlkit.io.formats.tables.table import Table
from ltlkit.io.formats.xes_log import LIFECYCLE, NAME, TIME, Attribute, Log
from ltlkit.io.formats.xes_parser import LogParser
from ltlkit.runtime.errors import InputError, UnfitFlag, listing, matching_name, suggest
from ltlkit.runtime.limits import check_cells
from ltlkit.semantics.lookup import OF_THE_CASE, column_named
from ltlkit.traces.sample import LABEL_NAMES, Sample

logger = logging.getLogger("ltlkit")

# The column of trace ids. A tab cannot start an attribute's key, so it clashes with none.
_CASE = "\tcase"
_LABEL = OF_THE_CASE + "label"


def read(source: Source, reading: Reading) -> Sample:
    """Read an XES file."""
    return sample_of(LogParser(source).parse(), source.name, reading)


def sample_of(log: Log, name: str, reading: Reading) -> Sample:
    """Make a sample of a log. A trace that has no name is called `name` and its number."""
    if not log.lines:
        raise InputError(f"{log.place}: holds no trace with an event in it")
    event_keys = _keys_that_name_events(log, reading)
    table = _table_of(log, name, event_keys, reading)
    if log.first_disorder and not reading.time:
        logger.warning(
            f"{log.first_disorder}: this event is earlier than the one before it; events are "
            f"read in file order, unless you give --time {TIME}"
        )
    if not (reading.event or reading.where):
        _mention_transitions(log, reading)
    label = _LABEL if _LABEL in table.columns else None
    if reading.label:
        label = _column_of(reading.label, "--label", table)
    elif label:
        reading.assume(log.place, "--label label")
    for key in reading.where:
        _column_of(key, "--where", table)
    times = [_column_of(reading.time, "--time", table)] if reading.time else []
    clock = TIME if TIME in table.columns and not times else None
    return assemble(table, name, reading, Roles(_CASE, event_keys, label, times), clock)


def _mention_transitions(log: Log, reading: Reading) -> None:
    """Say that an activity's start and end each count as an occurrence, and what avoids that."""
    values = log.of_events[LIFECYCLE].codes if LIFECYCLE in log.of_events else ()
    transitions = sorted({value.lower() for value in values})
    if len(transitions) < 2:
        return
    advice = f"--event {NAME} --event {LIFECYCLE} tells them apart"
    if "complete" in transitions:
        advice = f"--where {LIFECYCLE}=complete keeps one, and {advice}"
        reading.offer_guess(lambda: {"where": [f"{LIFECYCLE}=complete"]})
    kinds = listing(transitions)
    reading.note(log.place, f"each transition of an activity ({kinds}) is a step; {advice}")


def _column_of(wanted: str, flag: str, table: Table) -> str:
    """Return the column of the attribute that `flag` names, or raise InputError."""
    if name := column_named(wanted, table.columns):
        return name
    if flag == "--time":
        known = {name for name in table.columns if not name.startswith(OF_THE_CASE)}
    else:
        known = {name.removeprefix(OF_THE_CASE) for name in table.columns}
    cause = f"there is no attribute {wanted!r}; {suggest(wanted, sorted(known - {_CASE}))}"
    raise UnfitFlag(f"{table.place}: {flag}: {cause}", flag)


def _keys_that_name_events(log: Log, reading: Reading) -> tuple[str, ...]:
    """Turn each `--event`, which names an attribute or a classifier, into attribute keys."""
    known = sorted({*log.of_events, *log.defaults["event"]})
    choices = list(dict.fromkeys([*known, *log.classifiers]))
    keys = []
    for wanted in reading.event:
        name = matching_name(wanted, choices)
        if name is None:
            cause = f"there is no attribute or classifier {wanted!r}; {suggest(wanted, choices)}"
            raise UnfitFlag(f"{log.place}: --event: {cause}", "--event")
        if name in known:
            keys.append(name)
        elif listed := _split_classifier_keys(log.classifiers[name], log.defaults["event"]):
            keys += listed
        else:
            raise UnfitFlag(
                f"{log.place}: --event: the classifier {name!r} lists no keys", "--event"
            )
    return tuple(keys or [NAME])


def _split_classifier_keys(text: str, known: Collection[str]) -> list[str]:
    """Split a classifier's keys at spaces, except within single quotes or within a known key."""
    words = [quoted or bare for quoted, bare in re.findall(r"'([^']+)'|(\S+)", text)]
    keys = []
    while words:
        counts = range(1, len(words) + 1)
        count = next((n for n in counts if " ".join(words[:n]) in known), 1)
        keys.append(" ".join(words[:count]))
        words = words[count:]
    return keys


def _table_of(log: Log, name: str, event_keys: tuple[str, ...], reading: Reading) -> Table:
    """Give each event a row, with its own attributes and those of its trace."""
    check_cells(log.place, len(log.of_events) + len(log.of_traces), len(log.lines))
    columns, of_traces = log.columns("event"), log.columns("trace")
    case_key = _key_that_names_traces(log.place, of_traces, reading)
    ids = _trace_ids(of_traces.get(case_key), len(log.lengths), name)
    asked = (*reading.compared, *reading.defined_from, *reading.where, reading.label or "")
    if not any(column_named(one, [OF_THE_CASE + case_key]) for one in asked):
        of_traces.pop(case_key, None)  # The ids hold it.
    owners = np.arange(len(ids)).repeat(log.lengths)
    for key, values in of_traces.items():
        columns[OF_THE_CASE + key] = inherited = values[owners]
        if key in columns and key not in (NAME, TIME, *event_keys):
            # An event that lacks the attribute has its trace's, and only then the default.
            own = log.of_events.get(key, Attribute()).column(len(owners), None).cast(pl.String)
            for fallback in inherited, columns[key]:
                own = own.fill_null(fallback.cast(pl.String))
            columns[key] = own
    columns[_CASE] = pl.Series("", ids, pl.String)[owners]
    table = Table(log.place, columns, np.array(log.lines))
    for key in event_keys:
        _require_in_every_event(key, table)
    if empty := [id for id, length in zip(ids, log.lengths, strict=True) if not length]:
        logger.warning(
            f"{log.place}: left out {len(empty)} of the traces, as they have no events: "
            f"{listing(empty, 5)}"
        )
    return table


def _require_in_every_event(key: str, table: Table) -> None:
    texts = table.texts(key) if key in table.columns else pl.Series([""])
    for row in (texts.fill_null("").str.strip_chars() == "").arg_true().head(1):
        raise InputError(f"{table.at(row)}: this event has no {key}; --event names another key")


def _key_that_names_traces(place: str, keys: Collection[str], reading: Reading) -> str:
    """Find the attribute that `--case` names, with or without its `case:`."""
    if not (wanted := reading.case):
        return NAME
    if key := matching_name(wanted, keys) or matching_name(wanted.removeprefix(OF_THE_CASE), keys):
        return key
    cause = f"no trace has the attribute {wanted!r}; {suggest(wanted, sorted(keys))}"
    raise UnfitFlag(f"{place}: --case: {cause}", "--case")


def _trace_ids(names: pl.Series | None, count: int, name: str) -> list[str]:
    """Call each trace by its own name, or by `name` and its number. Repeated names get a count."""
    values = [None] * count if names is None else names.to_list()
    ids: dict[str, None] = {}
    uses: Counter[str] = Counter()
    for number, value in enumerate(values):
        unique = own = (value or "").strip() or f"{name}:{number}"
        while unique in ids:
            uses[own] += 1
            unique = f"{own} ({uses[own] + 1})"
        ids[unique] = None
    return list(ids)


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
