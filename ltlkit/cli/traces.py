"""The flags for reading and writing traces."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ltlkit.cli.flags import FlagsOf
from ltlkit.cli.options import option, read_dialect
from ltlkit.cli.output import show, show_bytes, sum_up_notes
from ltlkit.cli.protection import DASH, protect
from ltlkit.options import ReadingOptions
from ltlkit.runtime.errors import counted
from ltlkit.runtime.outputs import STDOUT, descriptor_behind

if TYPE_CHECKING:
    from ltlkit import Sample, Spec


@dataclass(frozen=True)
class Reading:
    """The flags of a command that reads traces."""

    flags: Annotated[dict[str, Any], FlagsOf(ReadingOptions)]
    positive: Annotated[list[Path] | None, option("Positive traces. Repeats.", "PATH")] = None
    negative: Annotated[list[Path] | None, option("Negative traces. Repeats.", "PATH")] = None

    def __bool__(self) -> bool:
        """Tell whether the user gave any of these flags."""
        return bool(self.flags or self.positive or self.negative)

    def read(
        self, paths: list[Path] | None, dialect: str | None, *specs: "Spec", **how: Any
    ) -> "Sample":
        """Read the traces. The definitions of `specs` count as if --define had given them.

        The keywords go to `read_for`.
        """
        from ltlkit.io.read import read_for

        sample = read_for(
            specs,
            paths or (),
            positive=self.positive or (),
            negative=self.negative or (),
            dialect=read_dialect(dialect),
            options=self.flags,
            **how,
        )
        sum_up_notes()
        return sample

    def inputs(self, paths: list[Path] | None) -> list[Path | str]:
        """List all that will be read, so that no output replaces it."""
        traces = [*(paths or ()), *(self.positive or ()), *(self.negative or ())]
        return [*(traces or ["traces"]), *filter(None, [self.flags.get("label_by")])]


@dataclass(frozen=True)
class Writing:
    """The flags of a command that writes traces."""

    output: Annotated[
        Path | None,
        option(
            "A file, or without a suffix a folder; by default stdout.", "PATH", "--output", "-o"
        ),
    ] = None
    to: Annotated[str | None, option("The format, if the suffix does not tell.", "NAME")] = None
    force: Annotated[
        bool, option("Replace a folder of traces; allow labels to be lost.", None, "--force")
    ] = False

    def protect(self, inputs: Iterable[Path | str]) -> None:
        """Refuse an output that would replace one of these inputs, or cannot be written."""
        if self.output != DASH:
            protect(inputs, self.output, may_be_folder=not self.to)

    def write(self, sample: "Sample", as_json: bool) -> None:
        """Write the traces to stdout, or to the output path with a summary on stdout."""
        from ltlkit.io.write import encoded, format_for_a_stream, write_traces

        if self.output is None or self.output == DASH:
            format = self.to or ("json" if as_json else format_for_a_stream(sample))
            show_bytes(encoded(sample, format, force=self.force))
            return
        write_traces(sample, self.output, format=self.to, force=self.force)
        if descriptor_behind(self.output) == STDOUT:
            return  # The summary would be read as one more trace.
        counts = sample.counts()
        summary = {"path": str(self.output), "traces": len(sample), **counts, "atoms": sample.atoms}
        steps = int(sample.lengths.sum())
        line = f"wrote {sample.counts_in_words()} ({counted(steps, 'step')}) to {self.output}"
        show(as_json, lambda: summary | {"steps": steps}, lambda: [line])
