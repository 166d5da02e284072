"""Options that several commands share, so that each is spelt and explained once."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer


def option(help: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False)


def argument(help: str, metavar: str) -> Any:
    return typer.Argument(help=help, metavar=metavar, show_default=False)


LeftSpec = Annotated[str, argument("The first spec: a file, or the text of a formula.", "SPEC")]
RightSpec = Annotated[str, argument("The second spec.", "SPEC")]
SpecText = Annotated[str, argument("A spec file, or the text of a formula.", "SPEC")]
Traces = Annotated[
    list[Path] | None,
    argument("Files or folders of traces; - is stdin; by default traces/.", "TRACES"),
]
Json = Annotated[bool, option("Print the result as one JSON object.", None, "--json")]
Dialect = Annotated[
    str | None, option("ltlkit, spot (a bare X is weak) or latex (output only).", "NAME")
]
Flips = Annotated[
    int | None, option("At most this many cells of a trace are wrong.", "N", "--flips", "-k")
]
Uncertain = Annotated[
    list[str] | None,
    option("Where cells may be wrong; * is any atom. Repeats.", "ATOM[:FIRST-LAST]"),
]
Timeout = Annotated[float | None, option("Give up after this long; by default 300.", "SECONDS")]
Limit = Annotated[float, typer.Option(help="Give up after this long.", metavar="SECONDS")]
Html = Annotated[Path | None, option("Write a page with a timeline of each trace.", "FILE")]
Seed = Annotated[int | None, option("The seed of all random choices; by default 0.", "N")]


def given(group: Any) -> dict[str, Any]:
    """The options of a group that the user set."""
    return {name: value for name, value in asdict(group).items() if value is not None}


def read_dialect(dialect: str | None) -> str | None:
    """The dialect to read in: LaTeX is only written, so it leaves reading as it is."""
    return None if dialect == "latex" else dialect
