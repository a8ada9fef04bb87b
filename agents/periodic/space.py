"""The periodic inputs that a game allows, and the measure of how hard one is to read."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Sequence
from fractions import Fraction

from envs.game.rules import Game
from envs.model.periodic import JobType, PeriodicInput, Slot, Slots, group_arrivals, jobs_in, shortest_unit, volume
from envs.oracle.periodic.bin_packing import pack_cycle

MAX_JOBS = 400
"""The most jobs in a cycle, and in a prefix."""
_MAX_SLOTS = 72
_MAX_SLOTS_PER_SIZE = 8
_PRINTED_ITEM_WEIGHT = 4


class InputSpace:
    def __init__(self, game: Game) -> None:
        self.servers, self.needs, self.max_size = game.servers, game.need_values, game.max_size
        self.max_slots = max(_MAX_SLOTS, _MAX_SLOTS_PER_SIZE * game.max_size)
        """The most slots in a cycle."""
        self.max_rate = min(Fraction(1), Fraction(str(game.max_load or 1))) * game.servers
        """The greatest mean volume per slot."""
        self._bucket = None if game.max_load is None else (Fraction(str(game.max_load)) * game.servers, game.burst or 0)
        chain = [*self.needs, self.servers]
        self._always_packs = all(wider % need == 0 for need, wider in itertools.pairwise(chain))

    def legal_form(self, periodic: PeriodicInput) -> PeriodicInput | None:
        """Return the input in its shortest form, or None if it is too long, or if no offline schedule is known for it.

        An input that exceeds the game's limit on bursts gets a second chance with its jobs spread out.
        """
        prefix, cycle = periodic.prefix, shortest_unit(periodic.cycle)
        if not any(prefix):
            prefix = ()
        jobs = jobs_in(cycle)
        if not 0 < len(jobs) <= MAX_JOBS or len(cycle) > self.max_slots or len(jobs_in(prefix)) > MAX_JOBS:
            return None
        if volume(jobs) > self.max_rate * len(cycle) or len(prefix) > 4 * self.max_slots:
            return None
        if not self._always_packs and pack_cycle(cycle, self.servers) is None:
            return None
        if not self._is_within_bucket(prefix + cycle * 2):
            cycle = spread(jobs, len(cycle))
            if not self._is_within_bucket(prefix + cycle * 2):
                return None
        return PeriodicInput(prefix, cycle)

    def _is_within_bucket(self, slots: Slots) -> bool:
        """Whether these slots keep to the game's token bucket. `load_limit` does the same, but needs compiled code.

        Two cycles are enough to check, since a further whole cycle adds no more volume than it is allowed.
        """
        if self._bucket is None:
            return True
        rate, burst = self._bucket
        excess = 0  # in units of 1 / rate.denominator
        for slot in slots:
            excess = max(0, excess) + volume(slot) * rate.denominator - rate.numerator
            if excess > burst * rate.denominator:
                return False
        return True

    def random_job(self, rng: random.Random, max_size: int | None = None) -> JobType:
        """Extreme needs and sizes are drawn more often than the others, since most flaws involve them."""
        max_size = max_size or self.max_size
        need = rng.choice(self.needs) if rng.random() < 0.7 else rng.choice((self.needs[0], self.needs[-1]))
        size = rng.randint(1, max_size) if rng.random() < 0.5 else rng.choice((1, 1, max_size))
        return need, size

    def slots_for(self, jobs: Sequence[JobType]) -> int:
        """The fewest slots in which these jobs keep to the greatest load, or one more than a cycle may have."""
        return max(1, min(self.max_slots + 1, math.ceil(volume(jobs) / self.max_rate)))


def gather(jobs: Slot, length: int) -> Slots:
    """All the jobs in the first of `length` slots."""
    return (jobs, *[()] * (length - 1))


def spread(jobs: Slot, length: int) -> Slots:
    """The jobs in their order, over `length` slots, with their volume as evenly spread as possible."""
    slots: list[Slot] = [()] * length
    total, before = volume(jobs), 0
    for need, size in jobs:
        slots[before * length // total] += ((need, size),)
        before += need * size
    return tuple(slots)


def complexity(periodic: PeriodicInput) -> int:
    """Count the input's jobs and slots, and with a higher weight the items in its printed description."""
    total = 0
    for slots in periodic:
        groups = group_arrivals(slots)
        items = sum(len(group.batches) + len(group.offsets) for group in groups)
        total += len(slots) + sum(map(len, slots)) + _PRINTED_ITEM_WEIGHT * items
        if groups and groups[0].offsets and groups[0].offsets[0].start:
            total += 1  # it reads better if the first slot is the first one described
    return total
