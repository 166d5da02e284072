"""From a sample to a file or a folder."""

from collections.abc import Callable
from pathlib import Path

from ltlkit.errors import InputError, listing, suggest
from ltlkit.files import StrPath, replacing, write_text
from ltlkit.traces.formats import flie, suite, table
from ltlkit.traces.sample import LABEL_NAMES, Sample

WRITERS: dict[str, Callable[[Sample], str]] = {"trace": flie.text, "json": suite.text}


def write_traces(sample: Sample, path: StrPath, *, force: bool = False) -> None:
    """Write a sample in the format of the path's suffix; without one, as a folder of CSV files."""
    path = Path(path)
    name = path.suffix[1:].lower()
    if not name or path.is_dir():
        _make_way(path, force)
        with replacing(path) as scratch:
            table.write_folder(sample, scratch)
    elif name in WRITERS:
        write_text(path, WRITERS[name](sample))
    else:
        raise InputError(f"{path}: cannot write the format {name!r}; {suggest(name, WRITERS)}")


def _make_way(folder: Path, force: bool) -> None:
    if not folder.is_dir() or not any(folder.iterdir()):
        return
    strays = [
        str(path)
        for path in folder.rglob("*")
        if not path.is_dir()
        and (path.suffix != ".csv" or path.parent.name not in LABEL_NAMES.values())
    ]
    if strays:
        raise InputError(f"{folder}: holds other files than traces: {listing(strays, 3)}")
    if not force:
        raise InputError(f"{folder}: holds traces already; give --force to replace them")
