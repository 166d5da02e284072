"""Help that is grouped by task. Typer groups only through Rich, which is slow to load.

`--help` lists everything. `-h` fits one screen, so it leaves out what few people need.
"""

from typing import Any

from typer.core import TyperCommand, TyperGroup

from ltlkit.options import FOR_WHOLE_TRACES, GROUPS

Sections = dict[str, list[tuple[str, str]]]
"""For each heading, its rows of a name and an explanation."""

_MOST_USED = {
    "learn": (
        "output",
        "html",
        "positive",
        "negative",
        "case",
        "event",
        "noisy",
        "clock",
        "reset",
        "outputs",
        "timeout",
    ),
    "check": ("explain", "html", "violations", "case", "event", "as_json"),
    "monitor": ("follow", "closed_by", "idle", "case", "event", "as_json"),
    "generate": ("output", "count", "length", "flips", "seed"),
    "convert": ("output", "to", "case", "event", "label_by"),
}
"""For the commands that have many flags, the parameters that `-h` lists, and `--help` first."""
_UNLISTED = {"monitor": (*FOR_WHOLE_TRACES, "unfinished", "clock", "scope", "sheet")}
"""What a command refuses or has no use for. It is still parsed, so that a refusal can say why."""
_REWORDED: dict[tuple[str, str | None], str] = {("monitor", "format"): "One of: csv tsv jsonl."}
_FIRST, _LAST = "Most used", "Other options"


class GroupedFlags(TyperCommand):
    """A command whose help lists the flags by the groups of the option table."""

    _is_brief = False

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        self._is_brief = self.name in _MOST_USED and "-h" in args and "--help" not in args
        return super().parse_args(ctx, args)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        if not self._is_brief:
            super().format_help(ctx, formatter)
            return
        sections = self._sections(ctx)
        self.format_usage(ctx, formatter)
        summary, *_, example = (self.help or "").split("\n\n")
        with formatter.indentation():
            for paragraph in summary, example:
                formatter.write_paragraph()
                formatter.write_text(paragraph.strip())
        _write({heading: sections[heading] for heading in ("Arguments", _FIRST)}, formatter)
        formatter.write(f"\nFor all flags: {ctx.command_path} --help\n")

    def format_options(self, ctx: Any, formatter: Any) -> None:
        _write(self._sections(ctx), formatter)

    def _sections(self, ctx: Any) -> Sections:
        command = self.name or ""
        most_used = _MOST_USED.get(command, ())
        ungrouped = _LAST if most_used else "Options"
        sections: Sections = {name: [] for name in ("Arguments", _FIRST, "Options", *GROUPS, _LAST)}
        first: dict[str, tuple[str, str]] = {}
        for parameter in self.get_params(ctx):
            row = parameter.get_help_record(ctx)
            group = getattr(parameter, "rich_help_panel", None)
            if not row or parameter.name in _UNLISTED.get(command, ()):
                continue
            row = row[0], _REWORDED.get((command, parameter.name), row[1])
            if parameter.param_type_name == "argument":
                sections["Arguments"].append((str(parameter.metavar), row[1]))
            elif parameter.name in most_used:
                first[parameter.name] = row
            else:
                sections[group if group in GROUPS else ungrouped].append(row)
        return sections | {_FIRST: [first[name] for name in most_used]}


class GroupedCommands(TyperGroup):
    """The program, whose help lists the commands by task."""

    _is_brief = False

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        self._is_brief = args == ["-h"]
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        if not self._is_brief:
            super().format_options(ctx, formatter)
            return
        (task, rows), *others = self._sections().items()
        _write({task: rows}, formatter)
        formatter.write_paragraph()
        formatter.write_text("Also: " + ", ".join(name for _, rest in others for name, _ in rest))
        formatter.write(f"\nFor all commands and flags: {ctx.command_path} --help\n")

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        _write(self._sections(), formatter)

    def _sections(self) -> Sections:
        sections: Sections = {}
        for name, command in self.commands.items():
            task = str(getattr(command, "rich_help_panel", None))
            summary = (command.help or "").partition("\n")[0]
            sections.setdefault(task, []).append((name, summary))
        return sections


def _write(sections: Sections, formatter: Any) -> None:
    for heading, rows in sections.items():
        if rows:
            with formatter.section(heading):
                formatter.write_dl(rows)
