"""The command that hands a spec to a simulator: `export`."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from ltlkit.cli import options
from ltlkit.cli.exits import Exit
from ltlkit.cli.options import option, read_dialect
from ltlkit.cli.output import show
from ltlkit.cli.protection import DASH, protect
from ltlkit.runtime.errors import InputError, counted

log = logging.getLogger("ltlkit")


def export(
    spec: options.SpecText,
    *,
    to: Annotated[str, option("The language: sva, for SystemVerilog assertions.", "NAME")] = "sva",
    output: Annotated[
        Path | None, option("Write to this file, not to stdout.", "FILE", "-o", "--output")
    ] = None,
    module: Annotated[
        str | None, option("The design's module to bind to; by default dut.", "NAME")
    ] = None,
    clock: Annotated[
        str | None, option("Sample at its rising edges; by default the spec's, or clk.", "NAME")
    ] = None,
    reset: Annotated[
        str | None,
        option("Drop the activations that this interrupts; by default the spec's.", "FORMULA"),
    ] = None,
    dialect: options.Dialect = None,
    as_json: options.Json = False,
) -> Exit:
    """Write a spec as a checker module with one assertion a rule, and a line that binds it.

    Example: ltlkit export 'G(req -> F[1,4] ack)' --to sva --module arbiter -o checker.sv
    """
    from ltlkit.io.tasks import read_reset
    from ltlkit.logic.spec import read_spec, written_out
    from ltlkit.runtime.files import write_text
    from ltlkit.sva.checker import checker_for

    if to != "sva":
        raise InputError(f"--to: cannot export to {to!r}; the only language is sva")
    output = None if output == DASH else output
    protect([spec], output)
    rules = read_spec(spec, read_dialect(dialect))
    if reset is not None:
        rules = replace(rules, reset=read_reset(reset))
        rules = written_out(rules, rules.abbreviations)
    if clock is None:
        # A waveform names its clock by a path, but the checker stands inside the module.
        remembered = rules.reading.get("clock", "none")
        clock = "clk" if remembered == "none" else remembered.rpartition(".")[2]
    checker = checker_for(rules, "dut" if module is None else module, clock)
    if module is None:
        log.info("the checker binds to a module called dut; name yours with --module")
    if output:
        write_text(output, checker.text)
    summary = f"wrote {output}: {counted(len(checker.labels), 'assertion')}"
    show(
        as_json,
        lambda: {
            "path": output and str(output),
            "assertions": checker.labels,
            "text": checker.text,
        },
        lambda: [summary] if output else checker.text.splitlines(),
    )
    return Exit.YES
