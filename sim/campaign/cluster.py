"""Flies cases on a Dask cluster. Each case carries its whole scenario, so the workers need no shared disk."""

import itertools
import logging
import sys
import uuid
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from sim.campaign.cases import Case
from sim.campaign.rows import LOST, Row, failed_row, fly_case
from sim.errors import InputError, RunError

CONNECT_S = 10
LEAST_IN_FLIGHT = 512  # the scheduler holds this many cases, or four for each thread, and never the whole campaign


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """Yields a client of that scheduler. Raises InputError."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask; install it with: pip install "swarmkeep[cluster]"') from None
    fix = "give the address that `dask scheduler` prints, such as tcp://HOST:8786"
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError(f"--scheduler is empty; {fix}")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs tracebacks for errors that are reported here
    try:
        client = Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, AssertionError, OverflowError) as error:
        raise InputError(f"--scheduler {address}: cannot be reached ({error}); {fix}") from None
    with client:
        yield client


def fly_on_cluster(cases: Iterable[Case], client: Any) -> Generator[Row, None, None]:
    """Yields each row as its run ends. The scheduler gives a dead worker's runs to the others."""
    from distributed import KilledWorker, as_completed

    waiting, tag = iter(cases), uuid.uuid4().hex
    flying: dict[str, Case] = {}
    ended = as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for case in itertools.islice(waiting, count):
            key = f"swarmkeep-{tag}-{case.run}"
            flying[key] = case
            ended.add(client.submit(fly_case, case, key=key, priority=-case.run))

    try:
        threads = sum(client.nthreads().values())
        if not threads:
            print("The scheduler has no workers yet; waiting for some.", file=sys.stderr)
        submit(max(LEAST_IN_FLIGHT, 4 * threads))
        for future in ended:
            case = flying.pop(future.key)
            try:
                row = future.result()
            except KilledWorker:
                row = failed_row(case, LOST)
            future.release()
            yield row
            submit(1)
    except RunError:
        raise
    except (CancelledError, OSError) as error:
        raise RunError(
            f"the scheduler was lost ({str(error).splitlines()[0] if str(error) else 'cancelled'})"
        ) from None
    except Exception as error:  # a failed flight is a row, so this is the cluster's own trouble
        raise RunError(
            f"the cluster could not fly a run ({type(error).__name__}: {error}); "
            "its scheduler and every worker need this version of swarmkeep installed"
        ) from None
