"""Schedulers that are RA, but that sometimes waste a slot to clear the narrow jobs which RA would leave waiting."""

from collections.abc import Callable, Sequence

from envs.model.jobs import Job
from envs.schedulers.greedy import greedy
from envs.schedulers.ra import ra


def waster(allowed: Callable[[int, int], bool]) -> type:
    """`allowed(calls so far, slots wasted so far)` says whether it may waste this slot."""

    class Waster:
        def __init__(self) -> None:
            self.calls = self.wasted = 0

        def __call__(self, queue: Sequence[Job], servers: int) -> list[Job]:
            self.calls += 1
            full, many = ra(queue, servers), greedy(queue, servers)
            if len(many) > len(full) and allowed(self.calls, self.wasted):
                self.wasted += 1
                return many
            return full

    return Waster


def on_timer(period: int) -> type:
    return waster(lambda calls, wasted: calls % period == 0)


def on_budget(slots: int) -> type:
    return waster(lambda calls, wasted: wasted < slots)


Every50, Budget3, Budget10, Budget40 = on_timer(50), on_budget(3), on_budget(10), on_budget(40)
