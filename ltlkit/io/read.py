"""From files, folders and frames to one sample."""

import logging
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from ltlkit.io.config import Config, find_config
from ltlkit.io.formats.events import warn_about_similar_names, within_room
from ltlkit.io.formats.loops import of_one_kind
from ltlkit.io.formats.merge import merge
from ltlkit.io.formats.objects import holds_traces
from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.paths import FileReader, is_a_lone_file, read_data, read_files, read_path
from ltlkit.io.formats.remembered import for_suffix, reading_alone, recalled
from ltlkit.io.formats.source import STDIN, Source
from ltlkit.io.tasks import (
    cut_before,
    ignoring,
    labelled_by,
    read_before,
    read_reset,
    with_reset,
    with_tolerance,
)
from ltlkit.logic.abbreviations import Let, Scope
from ltlkit.logic.comparisons import Comparison
from ltlkit.logic.parser import parse_definition
from ltlkit.logic.reading_line import REMEMBERED
from ltlkit.logic.spec import Spec, read_spec, written_out
from ltlkit.options import LearningOptions, ReadingOptions
from ltlkit.runtime.errors import listing
from ltlkit.runtime.outputs import path_of
from ltlkit.runtime.settings import check_option, check_options, takes
from ltlkit.semantics import definitions
from ltlkit.semantics.comparisons import compare
from ltlkit.semantics.lookup import intended_name
from ltlkit.traces.sample import LABEL_NAMES, Sample, Trace

log = logging.getLogger("ltlkit")

Traces = Any
"""A path, a frame, a NumPy array, a pm4py log, a list of lists of events, or a list of those."""


@takes(ReadingOptions)
def read_traces(
    *sources: Traces,
    positive: Traces = (),
    negative: Traces = (),
    atoms: Sequence[str] | None = None,
    dialect: str | None = None,
    **options: Any,
) -> Sample:
    """Read files, folders, frames or arrays, by default `traces/`, into one sample.

    The other keywords are the reading flags; `atoms` names the columns of arrays.
    """
    return read_for((), sources, positive, negative, atoms=atoms, dialect=dialect, options=options)


def read_for(
    specs: Sequence[Spec],
    sources: Iterable[Traces],
    positive: Traces = (),
    negative: Traces = (),
    *,
    atoms: Sequence[str] | None = None,
    dialect: str | None = None,
    options: Mapping[str, Any],
    reader: FileReader = read_files,
    named: Iterable[str] | None = None,
    to_learn: bool = False,
) -> Sample:
    """Read traces as `read_traces` does, with the atoms and columns that these specs need.

    If events are `named`, a large log need tell apart only those, and the ones in the flags.
    With `to_learn`, `specs` is that of `--from`, if it is given. Without one, the case of a single
    unlabelled log is assumed if it is evident.
    """
    groups = {None: iter(sources), True: positive, False: negative}
    items = [(item, label) for label, group in groups.items() for item in _flat(group)]
    items = items or [(Path("traces"), None)]
    paths = [item for item, _ in items if isinstance(item, Path)]
    if to_learn:
        specs = [reading_alone(old) for old in specs or _configured_old_spec(paths)]
    config, reading = settings_for(specs, paths, dialect, options, named)
    is_one_log = [label for _, label in items] == [None] and all(map(is_a_lone_file, paths))
    if to_learn and is_one_log and not (specs or reading.label_by or reading.window):
        reading = replace(reading, may_assume_a_case=True)
    samples = (
        read_path(item, own, reading, reader)
        if isinstance(item, Path)
        else read_data(item, f"{LABEL_NAMES[own]}:{number}", own, reading, atoms)
        for number, (item, own) in enumerate(items)
    )
    try:
        parts = within_room(chain.from_iterable(samples), reading)
    finally:
        # A wrong assumption may be the cause of an error.
        reading.note_assumed_flags()
    parts = of_one_kind(parts, reading)
    sample = _merged(parts)
    defaults = {key: (value, str(config.path)) for key, value in config.learn.items()}
    source = listing(dict.fromkeys(Source(path).place for path in paths)) or "the data"
    sample = replace(sample, defaults={**sample.defaults, **defaults}, source=source)
    if reading.unfinished:
        sample = replace(sample, unfinished=True)
    if len(parts) == 1:
        sample = replace(sample, guessed_flags=reading.guessed_flags())
    if reading.positive_label is not None and True not in sample.labels:
        log.warning(f"{source}: no trace has the label {reading.positive_label!r}")
    if sample.events:
        warn_about_similar_names(sample)
    sample = with_tolerance(sample, reading.tolerance) if reading.tolerance else sample
    sample = replace(
        definitions.define(sample, reading.define), abbreviations=reading.abbreviations
    )
    if reading.reset is not None:
        sample = with_reset(sample, read_reset(reading.reset))
    sample = labelled_by(sample, reading.label_by) if reading.label_by else sample
    sample = cut_before(sample, reading.before) if reading.before else sample
    known = {*sample.atoms, *sample.measured}
    whole = [name for name in reading.ignore if intended_name(name, sample) in known]
    reading = replace(reading, ignore=reading.ignored_names(whole))
    sample = replace(sample, read_with={**parts[0].read_with, **_to_remember(reading, paths)})
    ignored = tuple(whole) if "ignore" in reading.remembered else reading.ignore
    return ignoring(sample, ignored) if ignored else sample


def _config_of(paths: Sequence[Path]) -> Config:
    return find_config(paths[0]) if paths and paths[0] != STDIN else Config()


def _configured_old_spec(paths: Sequence[Path]) -> list[Spec]:
    """Read the spec that `from` names in the `ltlkit.toml` of these paths, if there is one."""
    config = _config_of(paths)
    if not (given := config.learn.get("from_spec")):
        return []
    return [check_option(LearningOptions, "from_spec", given, str(config.path))]


def _to_remember(reading: Reading, paths: Sequence[Path]) -> dict[str, Any]:
    """Pick the options that a spec can hold, and that would then apply to these very files."""
    reading = replace(reading, remembered=frozenset(REMEMBERED))
    for path in paths:
        for file in path.rglob("*") if reading.pattern and path.is_dir() else [path]:
            reading = for_suffix(reading, Source(file))
    return {key: value for key in REMEMBERED if (value := getattr(reading, key))}


def settings_for(
    specs: Sequence[Spec],
    paths: Sequence[Path],
    dialect: str | None,
    options: Mapping[str, Any],
    named: Iterable[str] | None,
) -> tuple[Config, Reading]:
    """Find the `ltlkit.toml` of these paths, and how `read_for` would read them."""
    config = _config_of(paths)
    reading = reading_for(check_options(ReadingOptions, dict(options)), config, dialect, specs)
    if reading.remembered:
        log.info(f"taking {listing(sorted(reading.remembered))} from the spec")
    if named is not None:
        flagged = filter(None, [reading.label_by, reading.before])
        labelling = [name for spec in flagged for name in spec.rules_and_reset.inputs]
        resetting = () if reading.reset is None else read_reset(reading.reset).inputs
        ignored = *reading.ignore, *reading.ignored_names(())
        in_flags = *labelling, *resetting, *reading.defined_from, *reading.compared, *ignored
        reading = replace(reading, named=frozenset((*named, *in_flags)))
    return config, reading


def _merged(parts: list[Sample]) -> Sample:
    """Join the files. A format may make an atom of each value of a column, as in `mode == "on"`.

    Files can differ in the values that occur, so those atoms are made anew.
    """
    tests = sorted({name for part in parts for name in part.atoms if isinstance(name, Comparison)})
    if not tests or len(parts) == 1:
        return merge(parts)
    sample = merge([part.with_atoms(a for a in part.atoms if a not in tests) for part in parts])
    for test in tests:
        sample = sample.with_cells(test, compare(test, sample))
    return sample


def as_sample(
    traces: Sample | Traces,
    specs: Sequence[Spec] = (),
    *,
    unfinished: bool = False,
    named: Iterable[str] | None = None,
    to_learn: bool = False,
) -> Sample:
    """Make a sample of whatever a function of the API was given as its traces, for these specs."""
    if unfinished is not False and check_option(ReadingOptions, "unfinished", unfinished, ""):
        return replace(as_sample(traces, specs, named=named, to_learn=to_learn), unfinished=True)
    if isinstance(traces, Sample):
        return traces
    items = list(_flat(traces))
    if items and all(isinstance(item, Trace) for item in items):
        return Sample.from_traces(items)
    return read_for(specs, items, options={}, named=named, to_learn=to_learn)


def _flat(sources: Traces) -> Iterator[Any]:
    """Yield each source in nested lists of them, with text as a path."""
    if isinstance(sources, str | os.PathLike):
        yield path_of(sources)
    elif isinstance(sources, list | tuple | Iterator) and not holds_traces(sources):
        for source in sources:
            yield from _flat(source)
    else:
        yield sources


def reading_for(
    given: dict[str, Any], config: Config, dialect: str | None, specs: Sequence[Spec]
) -> Reading:
    """Put the given options on top of ltlkit.toml's and then the specs', and parse formulas."""
    given = {key: value for key, value in given.items() if value != ()}
    defaults = {
        key: check_option(ReadingOptions, key, value, str(config.path))
        for key, value in config.traces.items()
    }
    if used := [key for key in defaults if key not in given or key in ("define", "tolerance")]:
        log.info(f"taking {listing(used)} from {config.path}")
    settings = defaults | given
    resets = [read_spec(read_reset(settings["reset"]))] if "reset" in settings else []
    remembered = recalled([*specs, *resets], settings)
    settings |= remembered | {"remembered": frozenset(remembered)}
    settings["tolerance"] = defaults.get("tolerance", {}) | given.get("tolerance", {})
    own = _parsed(given.get("define", ()))
    if "label_by" in settings:
        settings["label_by"] = read_spec(settings["label_by"], dialect)
        specs = [*specs, settings["label_by"]]
    if "before" in settings:
        settings["before"] = read_before(settings["before"], dialect)
        specs = [*specs, settings["before"]]
    for spec in specs:
        # This only checks that the spec and the flags do not give one name two meanings.
        names = {one.name for one in spec.abbreviations}
        Scope([*(one for one in own if one.name in names), *spec.abbreviations])
    own += [definition for spec in specs for definition in spec.definitions]
    # A definition that is given replaces only the default one of its name.
    replaced = {definition.name for definition in own}
    kept = [one for one in _parsed(defaults.get("define", ())) if one.name not in replaced]
    scope = Scope([*kept, *own])
    abbreviations = tuple(scope.abbreviations.values())
    settings |= {"define": tuple(scope.definitions), "abbreviations": abbreviations}
    specs = [written_out(spec, abbreviations) for spec in (*specs, *resets)]
    tests = (test for spec in specs for test in spec.rules_and_reset.comparisons)
    compared = frozenset(name for test in tests for name in test.columns)
    mentioned = frozenset(name for spec in specs for name in spec.rules_and_reset.inputs)
    return Reading(**settings, compared=compared, mentioned=mentioned)


def _parsed(definitions: Iterable[str | Let]) -> list[Let]:
    return [parse_definition(one) if isinstance(one, str) else one for one in definitions]
