"""The file formats: their names, their modules, and how to tell which one a file has."""

import json
import re
from importlib import import_module
from types import ModuleType

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.source import Source
from ltlkit.runtime.encodings import marked_encoding
from ltlkit.runtime.errors import InputError, listing, suggest
from ltlkit.traces.cells import cell, is_data

_MODULES = {
    "trace": "flie",
    "json": "suite",
    "jsonl": "jsonl",
    "csv": "delimited",
    "tsv": "delimited",
    "parquet": "parquet",
    "xlsx": "xlsx",
    "xes": "xes",
    "lines": "lines",
    "texada": "texada",
    "nusmv": "nusmv",
    "ts": "sktime",
    "ucr": "ucr",
    "vcd": "waveforms",
    "fst": "waveforms",
}
NAMES = tuple(_MODULES)
WITHOUT_COLUMNS = ("trace", "json", "lines", "texada", "nusmv", "vcd", "fst")
WITH_LOOPS = ("trace", "jsonl")
"""The formats in which lassos can be written."""
BY_SUFFIX = {name: name for name in NAMES} | {"ndjson": "jsonl", "xlsm": "xlsx", "tab": "tsv"}
VCD_START = re.compile(r"\$(date|version|timescale|comment|scope)(\s|$)")
_BY_FIRST_BYTES = {b"PAR1": "parquet", b"PK\3\4": "xlsx"}
_LINES_TO_LOOK_AT = 100
_MEASURED_NUMBER = re.compile(r"^-\d+\.\d|^\d+\.\d{3,}(e|$)")


def module(name: str) -> ModuleType:
    """Import a format's module. That is done on demand, as some bring large libraries."""
    if name not in _MODULES:
        raise InputError(f"unknown format {name!r}; {suggest(name, NAMES)}")
    return import_module(f"{__package__}.{_MODULES[name]}")


def format_of(source: Source, reading: Reading) -> str:
    """Name a file's format, going by `--format`, or else its suffix, or else its content."""
    if not reading.format and source.suffix == "trace":
        lines = _first_lines(source)
        if other := "nusmv" if _is_nusmv(lines) else "texada" if _is_texada(lines) else None:
            reading.assume(source.place, f"--format {other}")
            return other
    if not reading.format and source.suffix == "json" and _is_json_lines(_first_lines(source)):
        reading.assume(source.place, "--format jsonl")
        return "jsonl"
    if known := reading.format or BY_SUFFIX.get(source.suffix):
        return known
    head = source.head()
    if not head.strip():
        raise InputError(f"{source.place}: holds no trace")
    name = _BY_FIRST_BYTES.get(head[:4]) or _guess_from_lines(_first_lines(source))
    if name is None:
        known = listing(NAMES)
        advice = f"give --format, one of {known}; or --pattern for raw log lines"
        raise InputError(f"{source.place}: unknown format; {advice}")
    reading.assume(source.place, f"--format {name}")
    return name


def _first_lines(source: Source) -> list[str]:
    """Decode the start of a file just well enough to guess its format."""
    head = source.head()
    text = head.decode(marked_encoding(head) or "utf-8", "replace").lstrip("\ufeff")
    return [line.strip() for line in text.strip().splitlines()]


def is_json_array(source: Source) -> bool:
    """Tell whether a JSON file is an array, rather than an object."""
    return "".join(_first_lines(source)[:1]).startswith("[")


def _is_nusmv(lines: list[str]) -> bool:
    """Tell the output of NuSMV or nuXmv by its banner or by a first state."""
    start = re.compile(r"\*\*\* This is (NuSMV|nuXmv)|-> State: \d+\.1 <-")
    return any(map(start.match, lines))


def _is_texada(lines: list[str]) -> bool:
    """Tell a Texada log from Flie's format, even from one in which `---` is mistyped as `--`."""
    has_events = any(re.search(r"[^-01?,;:\s]", line) for line in lines[:1])
    return has_events and "--" in lines and "---" not in lines


def _guess_from_lines(lines: list[str]) -> str | None:
    """Guess the format of a text file from its first lines. Return None if it is unclear."""
    if not lines or "\0" in lines[0]:
        return None
    if _is_nusmv(lines):
        return "nusmv"
    if VCD_START.match(lines[0]):
        return "vcd"
    if any(line.lower().startswith(("@problemname", "@classlabel")) for line in lines):
        return "ts"
    if lines[0].startswith(("<?xml", "<log", "<!")):
        return "xes"
    if lines[0].startswith(("{", "[")):
        if len(lines) == 1 and re.match(r"\[\s*\{", lines[0]):
            return "json"
        return "jsonl" if _is_json_line(lines[0]) else "json"
    if "---" in lines or re.fullmatch(r"[01?,]+(;[01?,]+)+(::\d+)?", lines[0]):
        return "trace"
    if "--" in lines:
        return "texada"
    from ltlkit.io.formats.tables.header import find_header

    header = find_header("\n".join(lines[:_LINES_TO_LOOK_AT]))
    if header.is_regular and len(header.names) > 1:
        return "csv"
    if any(mark in line for line in lines[:_LINES_TO_LOOK_AT] for mark in ",;\t"):
        return None
    words = [line.split() for line in lines[:_LINES_TO_LOOK_AT] if line]
    if len(words) > 1 and all(cell(word) is not None for line in words[1:] for word in line):
        return "csv" if cell(words[0][0]) is None else None
    if all(map(is_data, words[0])) and any(map(_MEASURED_NUMBER.search, words[0])):
        return None  # These are no events, and a row may be a step or a whole series.
    # A word on each line may be one trace, or as many.
    return "lines" if max(map(len, words)) > 1 else None


def _is_json_line(line: str) -> bool:
    """Tell whether a line is a whole JSON value, other than a task of the benchmark suite."""
    try:
        return "positive_traces" not in json.loads(line)
    except (ValueError, RecursionError):
        return False


def _is_json_lines(lines: list[str]) -> bool:
    """Tell whether a whole JSON value on the first line is followed by another."""
    return len(lines) > 1 and lines[0].startswith(("{", "[")) and _is_json_line(lines[0])
