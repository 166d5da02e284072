"""One trace a line: its events, with spaces or else with commas between them."""

import re

from ltlkit.io.formats.events import event_log, event_names
from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.source import Source
from ltlkit.runtime.errors import InputError
from ltlkit.traces.sample import Sample


def read(source: Source, reading: Reading) -> Sample:
    """Read each line as a trace. A comma on any line makes commas the separator for all."""
    text, comments = re.subn(r"(?m)^# .*", "", source.text)
    if comments:
        reading.note(source.place, "taking lines that start with '# ' as comments")
    traces, has_commas = {}, "," in text
    for number, line in enumerate(text.split("\n"), 1):
        names = (
            [name.strip() for name in line.strip().rstrip(",").split(",")]
            if has_commas
            else line.split()
        )
        if any(names):
            if "" in names:
                raise InputError(
                    f"{source.place}:{number}: event {names.index('') + 1} has no name"
                )
            traces[f"{source.name}:{number}"] = [[name] for name in names]
    return event_log(source.place, traces, reading)


def write(sample: Sample) -> bytes:
    """Write each trace as a line of events, with commas between them if a name has a space."""
    gap = "," if any(re.search(r"\s", name) for name in sample.atoms) else " "
    return "".join(gap.join(names) + "\n" for names in event_names(sample)).encode()
