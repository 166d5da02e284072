"""`ltlkit.toml`, which gives defaults for the traces in or beside its folder."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ltlkit.logic.spec import SPEC_SUFFIXES
from ltlkit.options import LearningOptions, ReadingOptions
from ltlkit.runtime.errors import InputError
from ltlkit.runtime.files import read_toml
from ltlkit.runtime.settings import check_toml, toml_sorts

FILE_NAME = "ltlkit.toml"


@dataclass(frozen=True)
class Config:
    path: Path | None = None
    traces: dict[str, Any] = field(default_factory=dict)
    learn: dict[str, Any] = field(default_factory=dict)


def find_config(traces: Path) -> Config:
    """Find the defaults for a file or folder of traces, in its folder or else in the one above."""
    folder = traces if traces.is_dir() else traces.parent
    above = folder / ".." if folder.name in ("", "..") else folder.parent
    for path in folder / FILE_NAME, above / FILE_NAME:
        if path.is_file():
            return _read(path)
        if not traces.is_dir() and folder.resolve().name != "traces":
            break
    return Config()


def _read(path: Path) -> Config:
    """Read an ltlkit.toml, and check its keys and the types of their values."""
    tables = read_toml(path)
    for name, table in tables.items():
        if name not in ("traces", "learn") or not isinstance(table, dict):
            raise InputError(f"{path}: {name!r} is out of place; keys go under [traces] or [learn]")
    traces = check_toml(tables.get("traces", {}), toml_sorts(ReadingOptions), f"{path}: [traces]")
    if "label_by" in traces:
        traces["label_by"] = _beside(path, traces["label_by"])
    learn = check_toml(tables.get("learn", {}), toml_sorts(LearningOptions), f"{path}: [learn]")
    for key in learn.keys() & {"from_spec", "implies", "implied_by", "template"}:
        given = learn[key]
        learn[key] = (
            _beside(path, given)
            if isinstance(given, str)
            else [_beside(path, one) for one in given]
        )
    return Config(path, traces, learn)


def _beside(config: Path, spec: str) -> str | Path:
    """Take the name of a spec file as relative to the configuration, and a formula as it is."""
    return config.parent / spec if spec.lower().endswith(SPEC_SUFFIXES) else spec
