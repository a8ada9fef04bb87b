"""A run of the scheduler whose input is chosen as it goes, through the compiled twin where there is one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from envs.game.rules import Game
from envs.model.jobs import Array, Batch, Instance
from envs.plumbing.jit import kernel
from envs.simulation.twins.engine import FOREVER, NO_TWIN, advance, put, start
from envs.simulation.twins.queues import COUNT, JOB_COLUMNS, SERVED, WORK


class Episode:
    """`backlog`, `work` (remaining sizes) and `served` have one entry for each of the game's needs."""

    def __init__(self, game: Game, seed: int = 0) -> None:
        self.game = game
        self.seed = seed
        self.slot = 0
        self.least_volume = 0
        """What a schedule on K servers that wastes nothing would hold now."""
        self._number = {need: index for index, need in enumerate(game.need_values)}
        self._plan: Array = np.empty((64, 4), np.int64)
        self._rows = self._released = 0
        self.needs = np.array(game.need_values)
        self.queues, self._run = start(game.twin, self.needs, game.max_size, game.servers, game.online)
        self._jobs: Array = np.empty((256, JOB_COLUMNS), np.int64)
        self._simulation = game.simulation(seed) if game.twin == NO_TWIN else None

    # Each view is made when asked for: one that was kept would come loose from `queues` in a copy.
    @property
    def backlog(self) -> Array:
        return self.queues[:, COUNT]

    @property
    def work(self) -> Array:
        return self.queues[:, WORK]

    @property
    def served(self) -> Array:
        return self.queues[:, SERVED]

    @property
    def plan(self) -> Array:
        return self._plan[: self._rows]

    def instance(self) -> Instance:
        return self.game.instance(self.plan)

    def release(self, batches: Sequence[Batch], slots: int = 1) -> None:
        """Play `slots` slots, each with these arrivals."""
        table = np.array([(self._number[batch[0]], *batch) for batch in batches], dtype=np.int64).reshape(-1, 4)
        self._plan = _with_room(self._plan, self._rows + slots * len(batches))
        _write(self._plan, self._rows, table, self.slot, slots)
        if self._simulation is None:
            self._jobs = _with_room(self._jobs, self._released + slots * sum(batch[2] for batch in batches))
            self._released = _play(self._jobs, self.queues, self._run, self._released, table, self.slot, slots)
        else:
            for _ in range(slots):
                self._simulation.step(batches)
                self._count(batches)
        volume = sum(need * size * count for need, size, count in batches)
        self.least_volume = max(0, self.least_volume + slots * (volume - self.game.servers))
        self._rows += slots * len(batches)
        self.slot += slots

    def _count(self, batches: Sequence[Batch]) -> None:
        assert self._simulation is not None
        for need, size, count in batches:
            self.queues[self._number[need], COUNT] += count
            self.queues[self._number[need], WORK] += size * count
        served, ended = [0] * len(self.queues), [0] * len(self.queues)
        for job in self._simulation.served:
            served[self._number[job.need]] += 1
            ended[self._number[job.need]] += not job.remaining
        self.queues[:, SERVED] = served
        self.queues[:, WORK] -= served
        self.queues[:, COUNT] -= ended

    def drain(self) -> int:
        """End the episode; the scheduler's flow time."""
        if self._simulation is not None:
            return self._simulation.drain()
        jobs, queues, run = self._jobs[: self._released].copy(), self.queues.copy(), self._run.copy()
        return advance(jobs, queues, run, self._released, FOREVER, np.empty(0, np.int64))

    def flow_so_far(self) -> int:
        """The scheduler's flow time if no more jobs came. The episode goes on."""
        if self._simulation is None or not self._rows:
            return self.drain()
        return self.game.play(self.plan, self.seed)[0]


def _with_room(array: Array, rows: int) -> Array:
    return array if rows <= len(array) else np.concatenate([array, np.empty((rows, array.shape[1]), array.dtype)])


@kernel
def _write(plan: Array, row: int, table: Array, slot: int, slots: int) -> None:
    for arrival in range(slot + 1, slot + slots + 1):
        for batch in table:
            plan[row, 0], plan[row, 1], plan[row, 2], plan[row, 3] = arrival, batch[1], batch[2], batch[3]
            row += 1


@kernel
def _play(jobs: Array, queues: Array, run: Array, released: int, table: Array, slot: int, slots: int) -> int:
    for arrival in range(slot + 1, slot + slots + 1):
        for batch in table:
            released = put(jobs, released, arrival, batch[0], batch[2], batch[3])
    advance(jobs, queues, run, released, slot + slots, np.empty(0, np.int64))
    return released
