"""Whether a scheduler's run can be repeated. If not, its ratio is of one run, and nobody can check it."""

from __future__ import annotations

import contextlib
import dataclasses
import random
import sys

import numpy as np

from adversary.result import Caveat, Result
from adversary.scoring import log
from envs.heartbeat import Stopped
from envs.inspection.memory import Memory
from envs.jobs import Array, Instance
from envs.online import simulate
from envs.scheduler import Scheduler

_SHORT_RUN = 20_000
"""Up to this sum of sizes a run is repeated three times."""
_ADVICE = "Keep state in a class or a closure, and take random numbers from an `rng` argument."


class Audit:
    """Make one before the scheduler's runs. Only a scheduler that gives cause for doubt is run again."""

    def __init__(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler
        self._memory = Memory(scheduler.code)

    def of(self, result: Result) -> Result:
        """The result, with the caveat that it needs."""
        seed = result._expected.seeds[0] if result._expected else 0
        caveat = self.caveat(result.instance, result.online_servers, seed, result._online.slots)
        return dataclasses.replace(result, _caveat=caveat)

    def caveat(
        self, instance: Instance, servers: int | None, seed: int = 0, slots: Array | None = None
    ) -> Caveat | None:
        """`slots` are those of a run already made on this input."""
        name = self._scheduler.name
        variable = self._memory.changed()
        with contextlib.suppress(Stopped):
            doubtful = not self._scheduler.builtin and (variable or not self._memory.sealed)
            if doubtful and not self._repeats(instance, servers, seed, slots):
                return Caveat(
                    False,
                    f"{name} does not repeat itself on the same input, so this ratio is of one run and will not "
                    f"verify. {_ADVICE}",
                )
        if variable:
            return Caveat(
                True,
                f"{name} keeps `{variable}` from one run to the next. If that sways its answers, this ratio will not "
                f"verify. {_ADVICE}",
            )
        if not self._scheduler.randomized and self._holds_a_generator():
            return Caveat(
                True,
                f"{name} holds a random generator, which starts each run in the same state, so this ratio is for one "
                "sequence of coins. For the expected ratio, take random numbers from an `rng` argument.",
            )
        return None

    def _repeats(self, instance: Instance, servers: int | None, seed: int, slots: Array | None) -> bool:
        """Runs must agree, and leave the shared random generators alike: a coin that seldom matters shows there."""

        def run() -> Array:
            return simulate(self._scheduler, instance, servers, seed).slots

        first = run()
        if slots is not None and not np.array_equal(first, slots):
            return False
        after_first = Memory(self._scheduler.code)
        more = 2 if len(first) <= _SHORT_RUN else int(slots is None or after_first.watches_coins)
        return all(np.array_equal(run(), first) for _ in range(more)) and not after_first.drew_coins()

    def _holds_a_generator(self) -> bool:
        kinds = (random.Random, np.random.Generator, np.random.RandomState)
        in_torch = getattr(sys.modules.get("torch"), "Generator", kinds)
        return any(isinstance(node.value, (kinds, in_torch)) for node in self._scheduler.copier.reach.nodes.values())


def warn(caveat: Caveat | None) -> None:
    if caveat is not None:
        log.warning("%s", caveat.text)
