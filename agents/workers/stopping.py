"""How a task hears that it should return."""

from collections.abc import Callable

from envs.plumbing.heartbeat import Stopped
from envs.plumbing.native.records import Record


class Stop(Record):
    """Another thread sets it. As a record, compiled code can read it too."""

    requested: bool


def repeat(evaluate: Callable[[], object], times: int, stop: Stop) -> int:
    """Call `evaluate` so many times, unless asked to stop; how many calls were completed."""
    for made in range(times):
        if stop.requested:
            return made
        try:
            evaluate()
        except Stopped:
            return made
    return times
