"""Options that several commands share, so that each is spelt and explained once."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from ltlkit.traces.sample import Sample


def option(help: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False)


def argument(help: str, metavar: str) -> Any:
    return typer.Argument(help=help, metavar=metavar, show_default=False)


SpecText = Annotated[str, argument("A spec file, or the text of a formula.", "SPEC")]
Traces = Annotated[
    list[Path] | None, argument("Files or folders of traces; by default traces/.", "TRACES")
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
Seed = Annotated[int | None, option("The seed of all random choices; by default 0.", "N")]


@dataclass(frozen=True)
class Reading:
    """The reading flags."""

    positive: Annotated[
        list[Path] | None, option("A file or folder of positive traces. Repeats.", "PATH")
    ] = None
    negative: Annotated[
        list[Path] | None, option("A file or folder of negative traces. Repeats.", "PATH")
    ] = None
    format: Annotated[str | None, option("The format, if the suffix does not tell.", "NAME")] = None

    def read(self, paths: list[Path] | None) -> "Sample":
        from ltlkit.traces.reading import read_traces

        given = {name: value for name, value in asdict(self).items() if value is not None}
        return read_traces(*paths or (), **given)


def read_dialect(dialect: str | None) -> str | None:
    """The dialect to read in: LaTeX is only written, so it leaves reading as it is."""
    return None if dialect == "latex" else dialect
