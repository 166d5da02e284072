"""The commands that write traces: `generate`, `convert` and `example`."""

from pathlib import Path
from typing import Annotated, Any

from ltlkit.cli import options
from ltlkit.cli.exits import Exit
from ltlkit.cli.flags import FlagsOf
from ltlkit.cli.next_command import as_argument, command_line
from ltlkit.cli.options import argument, option, read_dialect
from ltlkit.cli.output import show
from ltlkit.cli.traces import Reading, Writing
from ltlkit.options import DrawingOptions
from ltlkit.runtime.errors import InputError, listing, suggest

_FIRST_COMMANDS = {
    "hvac": ("learn", "traces"),
    "order-log": ("learn", "orders.csv"),
    "arbiter-lassos": ("learn", "--positive", "good.txt", "--negative", "counterexamples.txt"),
    "thermostat": ("learn", "recording.csv.gz"),
    "worker": ("learn", "recorded.fst", "--clock=clk", "--reset=rst", "--outputs=ready,busy,done"),
}
"""For each example in specs/, the words of the command to try first."""


def generate(
    spec: options.SpecText,
    *,
    drawing: Annotated[dict[str, Any], FlagsOf(DrawingOptions)],
    writing: Writing,
    dialect: options.Dialect = None,
    as_json: options.Json = False,
) -> Exit:
    """Draw positive and negative traces of a spec, with noise if asked.

    Example: ltlkit generate 'G(a -> F b)' --count 200 --flips 1 -o sample.trace
    """
    import ltlkit

    writing.protect([spec])
    writing.write(ltlkit.generate(spec, dialect=read_dialect(dialect), **drawing), as_json)
    return Exit.YES


def convert(
    traces: options.Traces = None,
    *,
    writing: Writing,
    reading: Reading,
    dialect: options.Dialect = None,
    as_json: options.Json = False,
) -> Exit:
    """Write traces in another format, which must be able to hold their values and labels.

    Example: ltlkit convert log.xes --label-by 'F rejected' -o log.csv
    """
    writing.protect(reading.inputs(traces))
    writing.write(reading.read(traces, dialect), as_json)
    return Exit.YES


def example(
    folder: Annotated[Path | None, argument("A new or empty folder.", "DIR")] = None,
    name: Annotated[
        str | None,
        option("The example. By default the one that DIR is named after, or else hvac.", "NAME"),
    ] = None,
    as_json: options.Json = False,
) -> Exit:
    """Write an example to learn from: hvac, order-log, arbiter-lassos, thermostat or worker.

    hvac has noisy sensors, order-log is an event log with no negative case, arbiter-lassos has
    the infinite runs of a model checker, thermostat has one long recording with no labels, and
    worker is a Verilog design with a waveform.

    Example: ltlkit example order-log
    """
    from ltlkit.runtime.files import bundled, copy_folder

    if folder is None:
        raise InputError(
            f"give a folder to write, named after an example: {listing(_FIRST_COMMANDS)}"
        )
    name = name or (folder.name if folder.name in _FIRST_COMMANDS else "hvac")
    if name not in _FIRST_COMMANDS:
        raise InputError(f"there is no example {name!r}; {suggest(name, _FIRST_COMMANDS)}")
    copy_folder(bundled("specs") / name, folder)
    words = [
        as_argument(folder / word) if (folder / word).exists() else word
        for word in _FIRST_COMMANDS[name]
    ]
    hint = f"wrote {folder}; try `{command_line(words)}`"
    show(as_json, lambda: {"path": str(folder), "name": name}, lambda: [hint])
    return Exit.YES
