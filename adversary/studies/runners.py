"""Runs a sweep's tasks on local processes or on a Dask cluster, and yields each outcome as it comes."""

from __future__ import annotations

import time
from collections.abc import Callable, Generator, Sequence

from adversary.studies import cells
from adversary.studies.cells import Outcome, Task
from agents.workers.pool import Pool, WorkerDied, may_start_processes
from agents.workers.stopping import Stop
from envs.inspection.shipping import Parcel
from envs.plumbing.errors import InputError
from envs.plumbing.notes import log

Outcomes = Generator[tuple[int, Outcome], None, None]
"""A task's place in the list, and its outcome."""

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 4.0
"""How long a search may take to hand in what it has, after an interrupt."""


def locally(tasks: Sequence[Task], workers: int, going_on: Callable[[], bool]) -> Outcomes:
    """A task whose process dies takes no other with it. Those whose scheduler cannot travel run here, at the end."""
    at_home = [] if may_start_processes() else list(range(len(tasks)))
    if not at_home:
        pool = Pool.of_processes(_run, min(workers, len(tasks)))
        for place, outcome in _outcomes(pool, _packed(tasks), going_on):
            if not outcome.get("stranded"):
                yield place, outcome
                continue
            if all(tasks[other].scheduler is not tasks[place].scheduler for other in at_home):
                log.warning("%s runs on one core, since %s.", tasks[place].cell.scheduler, outcome["failed"])
            at_home.append(place)
    # Here an interrupt ends every deadline at once, so a task must hear of it before it takes that for its own end.
    pool = Pool.of_threads(lambda _, task: cells.run(task, lambda: not going_on()), 1)
    for place, outcome in _outcomes(pool, [tasks[place] for place in at_home], going_on):
        if going_on() or outcome.get("interrupted"):
            yield at_home[place], outcome


def _outcomes(pool: Pool, tasks: Sequence[Task], going_on: Callable[[], bool]) -> Outcomes:
    with pool:
        for place, outcome in pool.run([(task,) for task in tasks], going_on, _GRACE_SECONDS):
            if isinstance(outcome, Exception):
                yield place, {"failed": f"its process {outcome}" if isinstance(outcome, WorkerDied) else repr(outcome)}
            elif outcome:
                yield place, outcome


def _run(stop: Stop, task: Task) -> Outcome:
    return cells.run(task, lambda: stop.requested)


def _packed(tasks: Sequence[Task]) -> list[Task]:
    """Each scheduler is packed once, and unpacked anew for each task."""
    parcels = {scheduler: Parcel(scheduler) for scheduler in {task.scheduler for task in tasks} if scheduler}
    return [task._replace(scheduler=task.scheduler and parcels[task.scheduler]) for task in tasks]


def on_dask(tasks: Sequence[Task], address: str, going_on: Callable[[], bool]) -> Outcomes:
    """Dask runs a task again elsewhere if its worker dies. Workers need this package, and no shared disk."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('Dask is not installed; in the checkout, run: pip install ".[dask]"') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        places = {client.submit(_run_packed, Parcel(task), pure=False): n for n, task in enumerate(_packed(tasks))}
        while places and going_on():
            time.sleep(_POLL_SECONDS)
            for future in [future for future in places if future.done()]:
                try:
                    outcome = future.result()
                except Exception as error:
                    outcome = {"failed": f"Dask could not run it: {error!r}"}
                yield places.pop(future), outcome


def _run_packed(task: Parcel) -> Outcome:
    return cells.run(task.open())
