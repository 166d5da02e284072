"""Reads the templates that users write for `--template`."""

import os
import re
from dataclasses import replace
from pathlib import Path

from ltlkit.logic.builder import Statement
from ltlkit.logic.definitions import Definition
from ltlkit.logic.formula import Formula
from ltlkit.logic.holes import HOLE, Hole, Kind
from ltlkit.logic.parser import Source
from ltlkit.logic.spec import names_a_file
from ltlkit.logic.templates import Template, holes_in
from ltlkit.runtime.errors import InputError
from ltlkit.runtime.files import StrPath, read_text

_FILE_NAME = re.compile(r"[\w./\\-]+\.[A-Za-z]+")
"""No template looks like this, so it is taken for a file even if there is none."""
_WRITTEN_KINDS: dict[str, Kind] = {"prop": "prop", "atom": "atom"}


def read_templates(given: Template | StrPath, dialect: str | None = None) -> list[Template]:
    """Read the text of a template, or a file with one on each line, and any `let`s for them."""
    if isinstance(given, Template):
        return [given]
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"must be text or a path, not {type(given).__name__}")
    source = Source(given, "template") if isinstance(given, str) else None
    if source is None or names_a_file(source.text) or _FILE_NAME.fullmatch(source.text):
        source = Source(read_text(Path(given)), os.fspath(given))
    entries = source.entries(dialect, with_holes=True)
    definitions = tuple(entry for entry in entries if isinstance(entry, Definition))
    statements = [entry for entry in entries if isinstance(entry, Statement)]
    for reset in (one for one in statements if one.is_reset):
        raise source.fault(reset.start, "templates have no line `reset`; give --reset")
    for token in source.tokens("HOLE", "BOUND"):
        if "?" in token and not any(s.start <= (token.start_pos or 0) < s.stop for s in statements):
            raise source.fault(token.start_pos, "a definition cannot have a hole")
    if not statements:
        raise InputError(f"{source.name}: holds no template")
    own_sources = (replace(source, start=one.start, stop=one.stop) for one in statements)
    return [
        Template(statement.formula, _kinds_of(statement.formula, own), definitions, own)
        for statement, own in zip(statements, own_sources, strict=True)
    ]


def _kinds_of(pattern: Formula, source: Source) -> dict[str, Kind]:
    """Tell each hole's kind, from where it stands and from what is written after its name."""
    parts = pattern.subformulas()
    formulas = {part.name for part in parts if isinstance(part.name, Hole)}
    numbers = {hole for part in parts if part.name not in formulas for hole in holes_in(part)}
    kinds: dict[str, Kind] = {}
    for token in source.tokens("HOLE", "BOUND"):
        written = token.partition(":")[2] if token.type == "HOLE" else ""
        for name in HOLE.findall(token):
            earlier, cause = kinds.get(name), None
            if earlier and name in formulas and name in numbers:
                cause = f"{name} stands for both a number and a formula; give them different names"
            elif written and name not in formulas:
                cause = f"{name} is a number here, so it takes no `:{written}`"
            elif written and written not in _WRITTEN_KINDS:
                cause = f"a hole is {name}, {name}:prop or {name}:atom, and not {token}"
            elif written and earlier not in (None, "any", written):
                cause = f"{name} is both `:{earlier}` and `:{written}`"
            if cause:
                raise source.fault(token.start_pos, cause)
            plain: Kind = "any" if name in formulas else "number"
            kinds[Hole(name)] = _WRITTEN_KINDS.get(written) or earlier or plain
    return kinds
