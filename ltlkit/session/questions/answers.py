"""The labels so far: the sample's own, and the answers, saved as an ordinary trace file."""

import logging
from dataclasses import replace
from itertools import count
from pathlib import Path

from ltlkit.io.formats import jsonl
from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.source import Source
from ltlkit.io.write import write_traces
from ltlkit.runtime.errors import InputError, counted, listing
from ltlkit.runtime.outputs import check_writable
from ltlkit.traces.sample import Sample

log = logging.getLogger("ltlkit")


class Answers:
    """Keeps the answers about a sample, and with a path also those of earlier runs."""

    def __init__(self, sample: Sample, path: Path | None) -> None:
        self._path = path
        self._sample = sample
        self._own = sample.take([at for at, one in enumerate(sample.labels) if one is not None])
        self.given = sample.take([])
        if path:
            check_writable(path)
            if path.exists():
                self.given = self.given.followed_by(self._read(path))
                log.info(f"taking {counted(len(self.given), 'earlier answer')} from {path}")
        self._settled = {*_contents(self._own), *_contents(self.given)}
        """The traces not to ask about: they have a label, or were skipped."""
        self._open = {
            content: at
            for at, content in reversed(list(enumerate(_contents(sample))))
            if content not in self._settled
        }

    def _read(self, path: Path) -> Sample:
        # Not `read_traces`: an ltlkit.toml beside the file is about the raw traces, not these.
        saved, sample = jsonl.read(Source(path), Reading(quiet=True)), self._sample
        fault = None
        if strays := [name for name in saved.atoms if name not in sample.atoms]:
            fault = f"has {listing(strays)}, which the traces lack"
        elif (saved.loops is None) != (sample.loops is None):
            fault = "has traces of another kind, finite or lassos"
        elif None in saved.labels or saved.has_unknowns:
            fault = "has a trace without a label, or with an unknown value"
        elif not saved.events and (new := [a for a in sample.atoms if a not in saved.atoms]):
            fault = f"has no values for {listing(new)}"
        if fault:
            raise InputError(f"{path}: {fault}; move the file away to start the questions afresh")
        return saved.with_atoms(sample.atoms)

    @property
    def labelled(self) -> Sample:
        return self._own.followed_by(self.given)

    @property
    def unlabelled(self) -> Sample:
        """The sample's distinct traces that can still be asked about."""
        return self._sample.take(sorted(self._open.values()))

    def is_open(self, question: Sample) -> bool:
        return _contents(question)[0] not in self._settled

    def named(self, question: Sample) -> Sample:
        """Give a trace an id that no answer has. One of the sample's keeps its own if it can."""
        taken = set(self.given.ids)
        if question.ids[0] and question.ids[0] not in taken:
            return question
        taken.update(self._sample.ids)
        ids = (f"question:{number}" for number in count(len(self.given) + 1))
        return replace(question, ids=(next(id for id in ids if id not in taken),))

    def add(self, question: Sample, label: bool | None) -> None:
        """Record an answer, and save it at once. With None, only see that it is not asked again."""
        (content,) = _contents(question)
        self._settled.add(content)
        self._open.pop(content, None)
        if label is None:
            return
        self.given = self.given.followed_by(replace(question, labels=(label,)))
        if self._path:
            try:
                write_traces(self.given, self._path, format="jsonl")
            except KeyboardInterrupt:
                write_traces(self.given, self._path, format="jsonl")
                raise


def _contents(sample: Sample) -> list[tuple[bytes, int | None]]:
    """Give each trace a key that is the same for traces that are spelt alike."""
    return [
        (sample.cells[:, sample.columns(at)].tobytes(), sample.loop_of(at))
        for at in range(len(sample))
    ]
