"""`evaluate`: run an experiment, or resume one that was interrupted."""

import logging
from collections.abc import Callable
from pathlib import Path

from ltlkit.evaluation import workers
from ltlkit.evaluation.experiment import read_experiment
from ltlkit.evaluation.journal import Journal
from ltlkit.evaluation.trial import Row
from ltlkit.runtime.cores import usable_cores
from ltlkit.runtime.errors import InputError, counted, whole_number
from ltlkit.runtime.files import StrPath
from ltlkit.runtime.notes import BEFORE_A_WAIT

log = logging.getLogger("ltlkit")


def default_folder(experiment: StrPath) -> Path:
    """Name the folder for an experiment's results, for when the user gives none."""
    return Path("results", Path(experiment).stem)


def evaluate(
    experiment: StrPath,
    output: StrPath | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> list[Row]:
    """Run an experiment and return a row for each run. Runs that `output` holds are not repeated.

    `progress` is called with the number of runs that are done, and of all runs.
    """
    if scheduler and jobs is not None:
        raise InputError("--jobs is for local runs; a cluster has its own workers")
    jobs = usable_cores() if jobs is None else whole_number("--jobs", jobs, least=1)
    trials = read_experiment(Path(experiment))
    journal = Journal(Path(output or default_folder(experiment)))
    pending = [trial for trial in trials if trial.id not in journal.rows]
    if len(pending) < len(trials):
        log.info(
            f"resuming: {len(trials) - len(pending)} of {len(trials)} runs are done",
            extra=BEFORE_A_WAIT,
        )
    if pending:
        rows = (
            workers.on_cluster(pending, scheduler) if scheduler else workers.locally(pending, jobs)
        )
        for done, row in enumerate(rows, len(trials) - len(pending) + 1):
            journal.add(row)
            if progress:
                progress(done, len(trials))
    ordered = [journal.rows[trial.id] for trial in trials]
    journal.write_csv(ordered)
    if errors := [row for row in ordered if row["status"] == "error"]:
        log.warning(
            f"{counted(len(errors), 'run')} ended in an error; the first: {errors[0]['reason']}. "
            "To repeat a run, delete its line of runs.jsonl"
        )
    return ordered
