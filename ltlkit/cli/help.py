"""Help that is grouped by task. Typer groups only through Rich, which is slow to load."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

from ltlkit.options import GROUPS

Sections = dict[str, list[tuple[str, str]]]
"""For each heading, its rows of a name and an explanation."""

_MOST_USED = {
    "learn": ("output", "html", "positive", "negative", "max_loss", "flips", "signals", "template"),
    "check": ("explain", "html", "positive", "negative", "flips"),
    "monitor": ("follow", "closed_by", "idle", "memory", "as_json"),
}
"""For the commands that have many flags, the parameters that the help lists first."""
_FIRST, _LAST = "Most used", "Other options"


class GroupedFlags(TyperCommand):
    """A command whose help lists the flags by the groups of the option table."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        most_used = _MOST_USED.get(self.name or "", ())
        ungrouped = _LAST if most_used else "Options"
        sections: Sections = {name: [] for name in ("Arguments", _FIRST, "Options", *GROUPS, _LAST)}
        for parameter in self.get_params(ctx):
            row = parameter.get_help_record(ctx)
            group = getattr(parameter, "rich_help_panel", None)
            if not row:
                continue
            if parameter.param_type_name == "argument":
                sections["Arguments"].append((str(parameter.metavar), row[1]))
            elif parameter.name in most_used:
                sections[_FIRST].append(row)
            else:
                sections[group if group in GROUPS else ungrouped].append(row)
        _write(sections, formatter)


class GroupedCommands(TyperGroup):
    """The program, whose help lists the commands by task."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        sections: Sections = {}
        for name, command in self.commands.items():
            task = str(getattr(command, "rich_help_panel", None))
            summary = (command.help or "").partition("\n")[0]
            sections.setdefault(task, []).append((name, summary))
        _write(sections, formatter)


def _write(sections: Sections, formatter: Any) -> None:
    for heading, rows in sections.items():
        if rows:
            with formatter.section(heading):
                formatter.write_dl(rows)
