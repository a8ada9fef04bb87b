"""What each compiled twin does, as data."""

from __future__ import annotations

from typing import NamedTuple

from envs.model.scheduler import Scheduler

IN_ORDER, WINDOW, SERVER_FILLING, MAX_WEIGHT = range(4)
"""The rules, each with a branch in `rules.decide`."""
OLDEST, NARROWEST, WIDEST, SHORTEST, LEAST_WORK = range(5)
"""The orders in which a rule can go through the jobs. Age breaks ties."""


class Twin(NamedTuple):
    rule: int
    order: int
    skips: bool = False
    """For IN_ORDER: a job that does not fit is passed over, and does not end the slot."""
    reserves: bool = False
    """For WINDOW: the window is to fill only the offline schedule's K servers."""


TWINS = {
    "fcfs": Twin(IN_ORDER, OLDEST),
    "first-fit": Twin(IN_ORDER, OLDEST, skips=True),
    "greedy": Twin(IN_ORDER, NARROWEST),
    "max-weight": Twin(MAX_WEIGHT, OLDEST),
    "msf": Twin(IN_ORDER, WIDEST, skips=True),
    "ra": Twin(WINDOW, NARROWEST),
    "ra-e": Twin(WINDOW, NARROWEST, reserves=True),
    "ra-size": Twin(WINDOW, LEAST_WORK),
    "sfa": Twin(SERVER_FILLING, OLDEST),
    "sfa-srpt": Twin(SERVER_FILLING, LEAST_WORK),
    "srpt": Twin(IN_ORDER, SHORTEST, skips=True),
}


def twin_of(scheduler: Scheduler) -> Twin | None:
    return TWINS.get(scheduler.name) if scheduler.builtin else None
