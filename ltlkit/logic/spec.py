"""Spec files: named formulas and the definitions of their atoms."""

import logging
import os
import re
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import repeat
from pathlib import Path
from typing import Any

from ltlkit.logic.abbreviations import Abbreviation, Misused, Scope
from ltlkit.logic.builder import Statement
from ltlkit.logic.definitions import Definition
from ltlkit.logic.formula import Formula, Op, conjunction
from ltlkit.logic.names import quote, spell, unglued
from ltlkit.logic.parser import Source
from ltlkit.logic.printer import unparse
from ltlkit.logic.reading_line import READING_LINE, parse_reading_line, reading_line
from ltlkit.logic.reset import require_a_condition
from ltlkit.logic.spellings import MEANINGS
from ltlkit.logic.templates import Rule as Rule
from ltlkit.runtime.display import Displayed
from ltlkit.runtime.errors import InputError
from ltlkit.runtime.files import StrPath, bundled, read_text, write_text

log = logging.getLogger("ltlkit")

DECLARE_SUFFIX = ".decl"
SPEC_SUFFIXES = (".ltl", ".ltlf", DECLARE_SUFFIX)
_DATA_SUFFIXES = (".csv", ".tsv", ".trace", ".json", ".jsonl", ".xes")
_IN_SPOTS_DIALECT = "# dialect: spot\n"
_DRAFT = "# draft: learning was interrupted, so rules may be missing or larger than they need be\n"
INFINITE_MARK = "infinite traces"
"""The first line of a spec about infinite traces. It is no comment, which an old file might happen
to hold. Nor is it a formula, so a release that does not know it refuses the file."""
UNFINISHED_MARK = "unfinished traces"
"""Likewise, the first line of a spec about traces that may go on."""
_MARKED = re.compile(
    r"((?:[ \t]*(?:#[^\n]*)?\r?\n)*)[ \t]*"
    rf"({INFINITE_MARK}|{UNFINISHED_MARK}|{READING_LINE})(?=[ \t\r]*(?:#|\n|$))"
)
"""Finds a mark or the line of reading flags, also below comments."""
_FILE_NAME = re.compile(r"[^\W\d]\w*(\.[^\W\d]\w*)+")
"""A dotted name alone is more likely a mistyped file than a whole spec."""


@dataclass(frozen=True)
class Spec(Displayed):
    """A list of formulas. Where one formula is needed, it means their conjunction."""

    rules: tuple[Rule, ...]
    definitions: tuple[Definition, ...] = ()
    source: str = field(default="formula", compare=False)
    """Where it came from, for messages."""
    infinite: bool = False
    """Whether it is about infinite traces, as one that was learned from lassos is."""
    keeps_spelling: bool = field(default=False, compare=False, repr=False)
    """Whether `text` writes each rule as it was typed, where that is known."""
    is_draft: bool = field(default=False, compare=False, repr=False)
    """Whether learning was interrupted. `write` then says so in a comment."""
    unfinished: bool = False
    """Whether it is about traces that may go on, so that `check` needs no `unfinished`."""
    abbreviations: tuple[Abbreviation, ...] = field(default=(), compare=False, repr=False)
    """Its other `let`s. The rules and the definitions already have them written out."""
    reset: Formula | None = None
    """Where this holds, it drops each activation that is not yet settled."""
    reading: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)
    """The reading options, by keyword, of the traces that it was learned from."""

    def __post_init__(self) -> None:
        if self.reset is not None:
            require_a_condition(self.reset)
        if self.infinite and self.unfinished:
            raise InputError(
                f"{self.source}: cannot be about both `{INFINITE_MARK}` and `{UNFINISHED_MARK}`, "
                "as a lasso has no end; remove one of these lines"
            )

    @property
    def mark(self) -> str:
        """The line that says what kind of traces it is about. It is empty for finished ones."""
        return INFINITE_MARK if self.infinite else UNFINISHED_MARK if self.unfinished else ""

    @property
    def formula(self) -> Formula:
        return conjunction(rule.formula for rule in self.rules)

    @property
    def rules_and_reset(self) -> Formula:
        """A formula that has the atoms of both the rules and the reset."""
        return self.formula if self.reset is None else self.formula & self.reset

    def reset_line(self, dialect: str | None = None) -> str:
        """Write the line `reset FORMULA`, or nothing if there is no reset."""
        if self.reset is None:
            return ""
        text = unparse(self.reset, dialect)
        # Before a sign or a word such as `until`, `reset` would be read as an atom.
        word = re.split(r"\W", text)[0]
        return f"reset ({text})" if text[0] == "-" or word in MEANINGS else f"reset {text}"

    def __str__(self) -> str:
        return self.text().rstrip("\n")

    def text(self, dialect: str | None = None) -> str:
        """Write the spec as a file holds it."""
        return self._text(dialect)

    def _text(self, dialect: str | None, heading: str = "") -> str:
        mark = "".join(f"{line}\n" for line in (self.mark, reading_line(self.reading)) if line)
        lines = [f"let {definition}" for definition in self.definitions]
        if dialect == "spot":
            # There a comparison is written as a quoted atom, which has to be given its meaning.
            lines += [f"let {quote(test)} = {test}" for test in self.rules_and_reset.comparisons]
        if self.reset is not None:
            lines.append(self.reset_line(dialect))
        for rule in self.rules:
            name = "" if rule.name is None else f"{spell(rule.name, dialect)}: "
            formula = as_written(rule.formula, dialect, infinite=self.infinite)
            typed = self.keeps_spelling and dialect in (None, "ltlkit") and rule.typed
            lines.append(typed or name + unparse(formula, dialect))
        return mark + heading + "".join(f"{line}\n" for line in lines)

    def write(self, path: StrPath, dialect: str | None = None) -> None:
        """Write a spec file, or a Declare model if the path ends in .decl."""
        draft = _DRAFT if self.is_draft else ""
        if is_declare_path(path):
            from ltlkit.logic.declare import model_text

            try:
                if self.infinite:
                    raise InputError("a Declare model cannot say that it is about infinite traces")
                if self.reset is not None:
                    raise InputError("a Declare model cannot have a reset")
                text = model_text(self.rules, {definition.name for definition in self.definitions})
            except InputError as error:
                raise InputError(
                    f"{path}: not written: {error}; an .ltl file can hold it"
                ) from None
            write_text(Path(path), draft + text)
            if self.unfinished:
                log.warning(
                    f"{path}: a Declare model has no line `{UNFINISHED_MARK}`; "
                    "check it with --unfinished"
                )
            return
        # Spot's bare X would be read back as the strong next, and its bounds not at all.
        is_marked = dialect == "spot" and any(
            part.op in (Op.WEAK_NEXT, Op.LAST) or part.bound for part in self.formula.subformulas()
        )
        heading = _IN_SPOTS_DIALECT if is_marked else ""
        write_text(Path(path), self._text(dialect, heading + draft))


SpecLike = Spec | Formula | StrPath


def read_spec(source: SpecLike, dialect: str | None = None) -> Spec:
    """Read a spec from a file, from text or from a formula."""
    if isinstance(source, Spec):
        return source
    if isinstance(source, Formula):
        return Spec((Rule(None, source),))
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a spec is text, a path, a Formula or a Spec, not a {type(source).__name__}"
        )
    if isinstance(source, str) and not names_a_file(source):
        place, text = "formula", source
        if _FILE_NAME.fullmatch(text):
            raise InputError(f"{text}: no such file; for an atom of that name, write ({text})")
    else:
        place, text = os.fspath(source), read_text(Path(source))
    if place.lower().endswith(_DATA_SUFFIXES):
        raise InputError(f"{place}: this is a file of traces, where a spec is expected")
    if is_declare_path(place):
        from ltlkit.logic.declare import parse_model

        return Spec(parse_model(text, place), source=place)
    marks, reading = set(), dict[str, Any]()
    while marked := _MARKED.match(text):
        marks.add(marked[2])
        if marked[2] not in (INFINITE_MARK, UNFINISHED_MARK):
            line = marked[1].count("\n") + 1
            reading |= parse_reading_line(marked[2], f"{place}:{line}")
        # The mark's line stays, empty, so that messages count lines as the file does.
        text = marked[1] + text[marked.end() :]
    infinite, unfinished = INFINITE_MARK in marks, UNFINISHED_MARK in marks
    if (text.lstrip() if marks else text).startswith(_IN_SPOTS_DIALECT):
        dialect = "spot"
    entries = Source(text, place).entries(dialect)
    statements = [entry for entry in entries if isinstance(entry, Statement)]
    reset = next((one.formula for one in statements if one.is_reset), None)
    statements = [one for one in statements if not one.is_reset]
    line_ends = [found.start() for found in re.finditer("\n", text)]
    typed = repeat(None) if dialect == "spot" else _as_typed(statements, text)
    rules = tuple(
        Rule(one.name, one.formula, lines, bisect_left(line_ends, one.start) + 1)
        for one, lines in zip(statements, typed, strict=False)
    )
    if not rules:
        raise InputError(f"{place}: holds no formula")
    if infinite and dialect == "spot":
        rules = tuple(replace(rule, formula=with_one_next(rule.formula)) for rule in rules)
    file = "" if place == "formula" else place
    definitions = tuple(replace(e, source=file) for e in entries if isinstance(e, Definition))
    spec = Spec(rules, definitions, place, infinite=infinite, unfinished=unfinished, reset=reset)
    abbreviations = tuple(e for e in entries if isinstance(e, Abbreviation))
    return replace(spec, abbreviations=abbreviations, reading=reading)


def written_out(spec: Spec, abbreviations: Sequence[Abbreviation]) -> Spec:
    """Write out in a spec the abbreviations that were given beside it, as by --define."""
    if not abbreviations:
        return spec
    scope = Scope([*abbreviations, *spec.definitions])
    try:
        rules = tuple(replace(rule, formula=scope.written_out(rule.formula)) for rule in spec.rules)
        reset = spec.reset and scope.written_out(spec.reset)
    except Misused as error:
        raise InputError(f"{spec.source}: {error}") from None
    return replace(spec, rules=rules, definitions=tuple(scope.definitions), reset=reset)


def _as_typed(statements: list[Statement], text: str) -> Iterator[str]:
    """Cut a text into the lines of each statement, with the comments and blank lines before it.

    The last one also gets those after it. Definitions are left out.
    """

    def comments(lines: str) -> str:
        kept = (line for line in lines.splitlines(True) if line.lstrip()[:1] in ("#", ""))
        return "".join(kept).replace(_DRAFT, "")  # What is made from a draft is none itself.

    done = 0
    for statement in statements:
        start = text.rfind("\n", 0, statement.start) + 1
        stop = text.find("\n", statement.stop) + 1 or len(text)
        before = comments(text[done:start]) if done else comments(text[:start]).lstrip()
        after = comments(text[stop:]) if statement is statements[-1] else ""
        yield (before + text[start:stop] + after).replace("\r\n", "\n").rstrip()
        done = stop


def joined(specs: Sequence[Spec]) -> Spec:
    """Make one spec that has the rules and the definitions of all these."""
    rules = tuple(rule for spec in specs for rule in spec.rules)
    definitions = tuple(dict.fromkeys(one for spec in specs for one in spec.definitions))
    infinite, unfinished = any(s.infinite for s in specs), any(s.unfinished for s in specs)
    resets = list(dict.fromkeys(spec.reset for spec in specs if spec.reset is not None))
    if len(resets) > 1:
        raise InputError(f"the specs have different resets, `{resets[0]}` and `{resets[1]}`")
    first = replace(specs[0], reset=next(iter(resets), None))
    return replace(
        first, rules=rules, definitions=definitions, infinite=infinite, unfinished=unfinished
    )


def with_one_next(formula: Formula, kept: Op = Op.NEXT) -> Formula:
    """Turn every next into the `kept` one. On infinite traces, strong and weak mean the same."""

    def visit(part: Formula, args: list[Formula]) -> Formula:
        return kept(*args) if part.op in (Op.NEXT, Op.WEAK_NEXT) else part.with_args(*args)

    return formula.fold(visit)[formula]


def as_written(formula: Formula, dialect: str | None, *, infinite: bool) -> Formula:
    """Prepare a formula for printing: on infinite traces, Spot writes every next as a bare X."""
    return with_one_next(formula, Op.WEAK_NEXT) if infinite and dialect == "spot" else formula


def refuse_infinite(spec: Spec, command: str, instead: str) -> None:
    """Refuse a spec about infinite traces in a command that has only finite ones."""
    if spec.infinite:
        raise InputError(
            f"{spec.source}: is about infinite traces, but {command} finite ones; "
            f"{instead}, or remove its line `{INFINITE_MARK}`"
        )


def is_declare_path(path: StrPath) -> bool:
    """Tell whether a file's name marks it as a Declare model."""
    return os.fspath(path).lower().endswith(DECLARE_SUFFIX)


def pattern_catalogue() -> Spec:
    """Give the common patterns, by name. The atoms p, s, q and r stand for the user's own."""
    return read_spec(bundled("specs") / "patterns.ltl")


def read_formulas(
    sources: Sequence[SpecLike], dialect: str | None, events: bool | None = None
) -> list[Formula]:
    """Read specs that are used without traces, as one formula each. Their `let`s must agree.

    `events` is the value of --events, or None for a command that has no such flag.
    """
    specs = [read_spec(source, dialect) for source in sources]
    meanings: dict[str, tuple[Definition, str]] = {}
    for spec in specs:
        assert spec.reset is None, "`without_reset` has to come first"
        for definition in spec.definitions:
            earlier, place = meanings.setdefault(definition.name, (definition, spec.source))
            if earlier != definition:
                raise InputError(f"{spec.source}: defines `{definition}`, but {place} `{earlier}`")
    if not events and (model := next((s for s in specs if is_declare_path(s.source)), None)):
        note = "a step may hold several activities here, unlike in an event log"
        log.info(f"{model.source}: {note}{'' if events is None else '; --events allows just one'}")
    formulas = [spec.formula for spec in specs]
    # Only typed text can have such slips, and programs compare formulas by the thousand.
    if not all(isinstance(source, Formula) for source in sources):
        _warn_about_slips(formulas)
    return formulas


def _warn_about_slips(formulas: list[Formula]) -> None:
    """Warn about atoms that were probably meant as something else, such as GFa and FALSE."""
    names = dict.fromkeys(name for formula in formulas for name in formula.atoms)
    for name in names:
        if name.lower() in ("true", "false"):
            log.warning(f"{name} is read as an atom; the constant is spelt `{name.lower()}`")
        elif apart := unglued(name, names):
            log.warning(f"{name} is read as one atom; did you mean `{apart}`?")


def names_a_file(text: str) -> bool:
    """Tell whether text that was given as a spec is a path, rather than a formula."""
    if "\n" not in text and text.lower().endswith(SPEC_SUFFIXES):
        return True
    # os.path, because Path.exists raises when a long formula is too long for a file name.
    return os.path.exists(text) and not os.path.isdir(text)  # noqa: PTH110, PTH112
