"""Runs on a Dask distributed cluster. Everything goes through the scheduler, and not a disk."""

import pickle
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import CancelledError
from typing import Any

from scaa.assessment.results.fit import Fit
from scaa.spec.errors import InputError
from scaa.spec.version import VERSION
from scaa.studies.running.runs import Outcome, Task, failure
from scaa.studies.running.worker import run_task


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask: pip install "scaa[cluster]".') from None
    try:
        return Client(address, set_as_default=False, direct_to_workers=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at '{address}' ({error}). Start one with "
            "`dask scheduler`, and give the address that it prints, as tcp://HOST:PORT."
        ) from None


def on_cluster(
    base: Fit, tasks: Mapping[int, Task], address: str, say: Callable[[str], None]
) -> Generator[tuple[int, Outcome], None, None]:
    """Outcomes in the order in which they finish. Dask gives a dead worker's runs to another."""
    with connect(address) as client:
        from distributed import as_completed

        if not client.nthreads():
            say(f"The scheduler at {address} has no workers yet. The runs will wait for them.")
        # The scheduler can make the result of a task again. Scattered data die with their worker.
        shared = client.submit(bytes, pickle.dumps(base), pure=False)
        futures = {
            client.submit(run_task, shared, pickle.dumps(task), VERSION, pure=False): index
            for index, task in tasks.items()
        }
        for future in as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except (Exception, CancelledError) as error:
                if isinstance(error, CancelledError) or client.status != "running":
                    raise InputError(
                        f"The scheduler at {address} was lost, or cancelled the runs. Start it "
                        "again and repeat the command: runs that were saved are not repeated."
                    ) from None
                outcome = failure(error)
            yield futures[future], outcome
