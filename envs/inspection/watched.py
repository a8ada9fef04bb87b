"""Holds a scheduler to being a function of its queue, by watching what it changes and what it reads."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from envs.inspection.memory import Memory
from envs.inspection.moments import Calendar, TimeRead
from envs.inspection.reach import Reach
from envs.plumbing.errors import SchedulerError

T = TypeVar("T")
_BUILDS_OF_AN_OPEN_SCHEDULER = 16


class NotCovered(Exception):
    """The scheduler depends on more than the needs in its queue. The message says on what, as a predicate."""


class Watched:
    """Make each call to `function` through `ask`.

    If that never raises, each call met the state that the first did and learnt nothing of the time, so the answer to
    a queue is the same in every run and slot, but for the `assumptions`. `build` makes another like `function`.
    """

    def __init__(self, function: Any, build: Callable[[], Any]) -> None:
        self.calendar = Calendar()
        self._memory = memory = Memory(function)
        self._sealed = memory.sealed
        if memory.reach.unseen:
            raise NotCovered(f"holds {memory.reach.unseen[0]}, whose state cannot be seen")
        if memory.clock:
            raise NotCovered(f"can read the time of day, through `{memory.clock}`")
        if memory.entropy:
            raise NotCovered(f"is random: it can draw from `{memory.entropy}`")
        first = memory.reach.fingerprint()
        for _ in range(_BUILDS_OF_AN_OPEN_SCHEDULER if memory.libraries else 1):
            if Reach(build()).fingerprint() != first or memory.drew_coins():
                raise NotCovered("is random, or remembers earlier runs: it does not start each in the same state")

    def ask(self, question: Callable[[Callable[[int], Any], Any], T], plainly: Callable[[], object]) -> T:
        """`question(arrival, now)` calls the function, with `arrival(slot)` and `now` in place of slot numbers.

        If that fails, `plainly` puts the same to a fresh scheduler with numbers, and raises if the fault is its own.
        """
        try:
            answer = question(self.calendar.arrival, self.calendar.now)
        except TimeRead:
            pass
        except SchedulerError:
            plainly()
            self._check()
            self.calendar.read = "arrival"
        self._check()
        return answer

    @property
    def open_to_doubt(self) -> bool:
        """Whether asking again could get another answer."""
        return self.calendar.compared or not self._sealed

    def _check(self) -> None:
        if self.calendar.read == "now":
            raise NotCovered("depends on the slot, `now`")
        if self.calendar.read:
            raise NotCovered("depends on arrival times, beyond their order")
        if generator := self._memory.drew_coins():
            raise NotCovered(f"is random: it draws from `{generator}`")
        if variable := self._memory.changed():
            raise NotCovered(f"has a memory: `{variable}` changes")

    def assumptions(self, ordered: bool) -> list[str]:
        """What watching cannot show, and trials have not contradicted."""
        memory = self._memory
        statements = {
            "the order of the queue does not matter": not ordered,
            "it does not matter which jobs arrived together": self.calendar.compared,
            "no answer depends on the order within a set": memory.uses_addresses,
            f"what it gets from {', '.join(memory.libraries)} is the same each time": bool(memory.libraries),
        }
        return [statement for statement, needed in statements.items() if needed]
