"""The commands that list what is installed: `learners` and `solvers`."""

from dataclasses import asdict

from ltlkit.cli import options
from ltlkit.cli.exits import Exit
from ltlkit.cli.output import show


def learners(as_json: options.Json = False) -> Exit:
    """List the learners, and what each can do.

    Example: ltlkit learners
    """
    from ltlkit.report.abilities import ability_rows
    from ltlkit.report.layout import table
    from ltlkit.session import registry

    found = registry.learners()
    rows = []
    for info in found:
        rows.append((info.name, info.description if info.available else "not available"))
        if info.reason:
            rows.append(("", info.reason))
    lines = [*table(rows), "", *table(ability_rows([info for info in found if info.available]))]
    show(as_json, lambda: {"learners": list(map(asdict, found))}, lambda: lines)
    return Exit.YES


def solvers(as_json: options.Json = False) -> Exit:
    """List the solvers that --solver accepts.

    Example: ltlkit solvers
    """
    from ltlkit.learners.smt import catalogue
    from ltlkit.report.layout import table

    found = catalogue.solvers()
    rows = [
        (info.name, "available" if info.available else f"not installed; run `{info.install}`")
        for info in found
    ]
    show(as_json, lambda: {"solvers": list(map(asdict, found))}, lambda: table(rows))
    return Exit.YES
