"""`ltlkit evaluate`."""

from pathlib import Path
from typing import Annotated

from ltlkit.cli import options
from ltlkit.cli.exits import Exit
from ltlkit.cli.options import argument, option
from ltlkit.cli.output import complain, show, status_line
from ltlkit.cli.protection import protect


def evaluate(
    experiment: Annotated[Path, argument("The experiment's TOML file.", "EXPERIMENT")],
    output: Annotated[
        Path | None,
        option("The folder for results; by default results/NAME.", "DIR", "--output", "-o"),
    ] = None,
    jobs: Annotated[int | None, option("Runs at a time; by default one a core.", "N")] = None,
    scheduler: Annotated[str | None, option("A Dask cluster, or local.", "ADDRESS")] = None,
    as_json: options.Json = False,
) -> Exit:
    """Measure how well learners recover known formulas. An interrupted experiment resumes.

    Example: ltlkit evaluate specs/paper.toml -o results/paper
    """
    import ltlkit
    from ltlkit.evaluation.evaluate import default_folder
    from ltlkit.report.evaluation import LEARNER, describe_evaluation, summarise, write_plots

    folder = output or default_folder(experiment)
    protect([experiment], folder / "recovery.png", folder / "time.png")
    with status_line() as status:
        rows = ltlkit.evaluate(
            experiment,
            folder,
            jobs=jobs,
            scheduler=scheduler,
            progress=lambda done, total: status(f"{done} of {total} runs"),
        )
    write_plots(rows, folder)
    show(
        as_json,
        lambda: {"summary": summarise(rows, LEARNER), "rows": rows},
        lambda: describe_evaluation(rows),
    )
    complain(f"note: {folder} holds runs.jsonl, runs.csv, recovery.png and time.png")
    return Exit.YES
