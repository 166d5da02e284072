"""Options that several commands share, so that each is spelt and explained once."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ltlkit.cli.output import show

if TYPE_CHECKING:
    from ltlkit.traces.sample import Sample


def option(help: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False)


def argument(help: str, metavar: str) -> Any:
    return typer.Argument(help=help, metavar=metavar, show_default=False)


LeftSpec = Annotated[str, argument("The first spec: a file, or the text of a formula.", "SPEC")]
RightSpec = Annotated[str, argument("The second spec.", "SPEC")]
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
Limit = Annotated[float, typer.Option(help="Give up after this long.", metavar="SECONDS")]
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

        return read_traces(*paths or (), **given(self))


@dataclass(frozen=True)
class Writing:
    """Where traces go."""

    output: Annotated[
        Path | None,
        option(
            "A file, or without a suffix a folder; by default stdout.", "PATH", "--output", "-o"
        ),
    ] = None
    force: Annotated[bool, option("Replace a folder of traces.", None, "--force")] = False

    def write(self, sample: "Sample", as_json: bool) -> None:
        from ltlkit.traces.writing import WRITERS, write_traces

        if self.output is None or str(self.output) == "-":
            print(WRITERS["json" if as_json else "trace"](sample), end="", flush=True)
            return
        write_traces(sample, self.output, force=self.force)
        counts = sample.counts()
        summary = {"path": str(self.output), "traces": len(sample), **counts, "atoms": sample.atoms}
        parts = ", ".join(f"{count} {name}" for name, count in counts.items() if count)
        show(as_json, lambda: summary, lambda: [f"wrote {parts} traces to {self.output}"])


def given(group: Any) -> dict[str, Any]:
    """The options of a group that the user set."""
    return {name: value for name, value in asdict(group).items() if value is not None}


def read_dialect(dialect: str | None) -> str | None:
    """The dialect to read in: LaTeX is only written, so it leaves reading as it is."""
    return None if dialect == "latex" else dialect
