"""Running jobs on Dask: on the cluster at an address, or on one that is started here."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from ltlkit.runtime.cores import usable_cores
from ltlkit.runtime.errors import InputError

if TYPE_CHECKING:
    from distributed import Client

LOCAL = "local"
"""In place of an address: a worker for each core of this machine, for as long as it is needed."""
_SECONDS_TO_CONNECT = 15


@contextmanager
def connected(address: str) -> Iterator["Client"]:
    """Connect to the cluster that `--scheduler` names."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask; run `pip install 'ltlkit[cluster]'`") from None
    # The client warns when it asks again for what a lost worker held, which changes no result.
    logging.getLogger("distributed.client").setLevel(logging.ERROR)
    with ExitStack() as stack:
        try:
            target = address
            if address == LOCAL:
                cluster = distributed.LocalCluster(
                    n_workers=usable_cores(),
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                    memory_limit=None,
                    silence_logs=logging.CRITICAL,
                )
                target = stack.enter_context(cluster).scheduler_address
            client = stack.enter_context(distributed.Client(target, timeout=_SECONDS_TO_CONNECT))
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler {address}: cannot connect: {error}") from None
        yield client
