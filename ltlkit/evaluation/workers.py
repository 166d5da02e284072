"""Running trials: in local processes, or on a Dask cluster. Rows come as they are ready."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial

from ltlkit.evaluation.trial import Row, Trial
from ltlkit.logic.parser import parse
from ltlkit.runtime.cluster import connected
from ltlkit.runtime.errors import LimitError
from ltlkit.runtime.isolation import Child, ChildDied, Send, start_server, within
from ltlkit.session.registry import built_in_learner
from ltlkit.session.runner import start_up

_SECONDS_PER_POLL = 0.02


def locally(trials: list[Trial], jobs: int) -> Iterator[Row]:
    """Run `jobs` trials at a time, each in its own process, so that none can take another down."""
    start_server()  # Or each trial would start one of its own, for its learner.
    waiting = deque(trials)
    running: dict[Child, tuple[Trial, float]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < jobs:
                trial = waiting.popleft()
                try:
                    child = Child(partial(_send_row, trial), _start_up_of(trial))
                except ChildDied as error:
                    # This is not the run's result, so it is not stored as one.
                    raise LimitError(f"a run failed: {error}; start again to resume") from error
                running[child] = trial, time.monotonic() + trial.time_limit
            for child, (trial, deadline) in list(running.items()):
                if row := _poll(child, trial, deadline):
                    del running[child]
                    child.close()
                    yield row
    finally:
        for child in running:
            child.close()


def _start_up_of(trial: Trial) -> Callable[[], None]:
    return partial(_start_up, trial.flags["learner"], trial.flags.get("solver"))


def _start_up(learner: str, solver: str | None) -> None:
    """Load the parser and the learner once, for all the trials that use them."""
    parse("a")
    if kind := built_in_learner(learner):
        start_up(kind, solver, in_full=True)


def _send_row(trial: Trial, send: Send) -> None:
    send(trial.run())


def _poll(child: Child, trial: Trial, deadline: float) -> Row | None:
    try:
        row: Row | None = child.receive(_SECONDS_PER_POLL)
    except ChildDied as error:
        return trial.failed(error)
    return row or (trial.failed("timed out") if time.monotonic() > deadline else None)


def on_cluster(trials: list[Trial], address: str) -> Iterator[Row]:
    """Run the trials on the Dask cluster whose scheduler is at `address`."""
    with connected(address) as client:
        import distributed

        futures = dict(zip(client.map(_isolated, trials, pure=False), trials, strict=True))
        for future in distributed.as_completed(futures):
            try:
                yield future.result()
            except distributed.KilledWorker:
                yield futures[future].failed("it took down several workers in turn")
            except Exception as error:
                # The cluster's fault is not the run's result: a later start runs it again.
                raise LimitError(f"the cluster failed ({error!r}); start again to resume") from None


def _isolated(trial: Trial) -> Row:
    """Run a trial from a Dask worker, in a process that can die without taking the worker."""
    start_server()
    try:
        return within(trial.time_limit, trial.run, _start_up_of(trial))
    except LimitError as error:
        return trial.failed(error)
