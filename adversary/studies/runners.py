"""Runs a sweep's tasks on local processes or on a Dask cluster, and yields each result as it comes."""

from __future__ import annotations

import multiprocessing
import sys
from collections.abc import Iterator, Sequence
from multiprocessing.connection import Connection, wait
from typing import Any

from adversary import interrupts
from adversary.studies import cells
from agents.workers import exit_with_parent
from envs.errors import InputError

Outcomes = Iterator[tuple[int, dict[str, Any]]]
"""A task's place in the list, and its result."""


def locally(tasks: Sequence[bytes], workers: int) -> Outcomes:
    """Each task has a process of its own, so that one that crashes takes no other with it."""
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    waiting = list(enumerate(tasks))[::-1]
    running: dict[Any, tuple[int, Any]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                place, task = waiting.pop()
                receiver, sender = context.Pipe(duplex=False)
                process = context.Process(target=_work, args=(task, sender), daemon=True)
                process.start()
                sender.close()
                running[receiver] = place, process
            ready: list[Any] = wait(list(running))
            for receiver in ready:
                place, process = running.pop(receiver)
                try:
                    outcome = receiver.recv()
                except (EOFError, OSError):
                    outcome = None
                receiver.close()
                process.join()
                yield place, outcome or {"failed": f"its process died with status {process.exitcode}"}
    finally:
        for _, process in running.values():
            process.kill()


def _work(task: bytes, sender: Connection) -> None:
    exit_with_parent()
    with interrupts.abrupt():  # leaves Ctrl-C ignored, so that no search is cut short and stored as finished
        sender.send(cells.run(task))


def on_dask(tasks: Sequence[bytes], address: str) -> Outcomes:
    """Dask runs a task again elsewhere if its worker dies. Workers need this package, and no shared disk."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError('Dask is not installed; in the checkout, run: pip install ".[dask]"') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        places = {client.submit(cells.run, task, pure=False): place for place, task in enumerate(tasks)}
        for future in as_completed(places, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:
                outcome = {"failed": f"Dask could not run it: {error!r}"}
            yield places[future], outcome
