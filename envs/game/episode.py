"""A run of the scheduler whose input is chosen as it goes, through the compiled twin where there is one."""

from __future__ import annotations

import copy
import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from envs.game.rules import Game
from envs.model import load
from envs.model.jobs import Instance
from envs.model.needs import Need
from envs.model.plans import Batch, Release, plan_of
from envs.plumbing.errors import InputError
from envs.plumbing.native.buffers import with_room
from envs.plumbing.native.jit import kernel
from envs.plumbing.native.records import Array
from envs.simulation.twins.catalog import Twin
from envs.simulation.twins.engine import FOREVER, play_on
from envs.simulation.twins.run import Queue, RunState, new_run


class Episode:
    """`backlog`, `work` (remaining sizes) and `served` have one entry for each of the game's needs."""

    def __init__(self, game: Game, seed: int = 0) -> None:
        self.game = game
        self.seed = seed
        self.slot = 0
        self.least_volume = 0
        """What a schedule on K servers that wastes nothing would hold now."""
        self.needs = np.array(game.need_values)
        self.bucket = game.bucket()
        self.arrived: Sequence[Batch] = ()
        """In the last slot."""
        self._allowed = frozenset(game.need_values)
        self._plan: Array = np.empty(64, Release)
        self._rows = 0
        self._player = _InPython(game, seed) if game.twin is None else _ByTwin(game, game.twin)

    @property
    def queues(self) -> Array:
        """A `Queue` for each need, of which `need`, `count`, `work` and `served` hold for every scheduler."""
        return self._player.queues

    @property
    def backlog(self) -> Array:
        return self.queues["count"]

    @property
    def work(self) -> Array:
        return self.queues["work"]

    @property
    def served(self) -> Array:
        return self.queues["served"]

    @property
    def plan(self) -> Array:
        return self._plan[: self._rows]

    def instance(self) -> Instance:
        return self.game.instance(self.plan)

    def release(self, batches: Sequence[Batch], slots: int = 1) -> None:
        """Play `slots` slots, each with these arrivals. Jobs that would pass the limit on the load are left out."""
        arrivals = _arrivals(tuple(map(tuple, batches)))
        if strange := arrivals.needs - self._allowed:
            raise InputError(f"this game has no jobs of need {min(strange)}")
        if arrivals.longest > self.game.max_size:
            raise InputError(f"this game has no jobs of size {arrivals.longest}")
        if self.bucket is None:
            self._play(arrivals, slots)
            return
        for slot in range(self.slot + 1, self.slot + slots + 1):
            plan = plan_of((slot, *batch) for batch in arrivals.batches)
            admitted = plan[: load.admit(self.bucket, plan, slot)]
            self._play(_arrivals(tuple((need, size, count) for _, need, size, count in admitted.tolist())), 1)

    def _play(self, arrivals: _Arrivals, slots: int) -> None:
        self.arrived = arrivals.batches
        first, self._rows = self._rows, self._rows + slots * len(arrivals.batches)
        if self._rows > len(self._plan):
            self._plan = with_room(self._plan, self._rows)
        added = self._plan[first : self._rows]
        _repeat(arrivals.releases, self.slot + 1, added)
        self._player.play(added, arrivals, slots)
        self.slot += slots
        self.least_volume = max(0, self.least_volume + slots * (arrivals.volume - self.game.servers))

    def drain(self) -> int:
        """End the episode; the scheduler's flow time."""
        return self._player.drain()

    def flow_so_far(self) -> int:
        """The scheduler's flow time if no more jobs came. The episode goes on."""
        if self.game.twin is not None or not self._rows:
            return self.drain()
        return int(self.game.play(self.plan, self.seed).flow)


class _Arrivals(NamedTuple):
    """Those of one slot."""

    batches: tuple[Batch, ...]
    releases: Array
    needs: frozenset[int]
    longest: int
    jobs: int
    volume: int


@functools.lru_cache(maxsize=1024)
def _arrivals(batches: tuple[Batch, ...]) -> _Arrivals:
    if any(size < 1 or count < 0 for _, size, count in batches):
        raise InputError(f"a batch is (need, size, count), with a size from 1 and a count from 0, unlike in {batches}")
    return _Arrivals(
        batches,
        plan_of((0, *batch) for batch in batches),
        frozenset(need for need, _, _ in batches),
        max((size for _, size, _ in batches), default=1),
        sum(count for _, _, count in batches),
        sum(need * size * count for need, size, count in batches),
    )


@kernel
def _repeat(releases: Array, first_slot: int, plan: Array) -> None:
    """Fill `plan` with these releases, over and over: once in each slot from `first_slot` on."""
    for row in range(len(plan)):
        later, place = divmod(row, len(releases))
        plan[row] = releases[place]
        plan[row].slot = first_slot + later


class _ByTwin:
    def __init__(self, game: Game, twin: Twin) -> None:
        needs = np.array([(need, game.max_size) for need in game.need_values], Need.dtype)
        self._run = new_run(twin, RunState(servers=game.online, offline_servers=game.servers), needs, 256)
        self.queues = self._run.queues
        self._released = self._slot = 0

    def play(self, plan: Array, arrivals: _Arrivals, slots: int) -> None:
        run = self._run
        self._released += slots * arrivals.jobs
        self._slot += slots
        if self._released > len(run.jobs):
            room = self._released
            self._run = run = run._replace(jobs=with_room(run.jobs, room), seen=with_room(run.seen, room))
        play_on(run, plan, self._slot)

    def drain(self) -> int:
        """On a copy, so that the run can go on."""
        run = self._run
        rest = run._replace(
            state=copy.copy(run.state), queues=run.queues.copy(), jobs=run.jobs[: self._released].copy()
        )
        play_on(rest, np.empty(0, Release.dtype), FOREVER)
        return rest.state.flow


class _InPython:
    def __init__(self, game: Game, seed: int) -> None:
        self._simulation = game.simulation(seed)
        self._number = {need: number for number, need in enumerate(game.need_values)}
        self.queues = np.zeros(len(game.need_values), Queue.dtype)
        self.queues["need"] = game.need_values

    def play(self, plan: Array, arrivals: _Arrivals, slots: int) -> None:
        counts, work, served = self.queues["count"], self.queues["work"], self.queues["served"]
        for _ in range(slots):
            self._simulation.step(arrivals.batches)
            for need, size, count in arrivals.batches:
                counts[self._number[need]] += count
                work[self._number[need]] += size * count
            served_now, ended = [0] * len(counts), [0] * len(counts)
            for job in self._simulation.served:
                served_now[self._number[job.need]] += 1
                ended[self._number[job.need]] += not job.remaining
            served[:] = served_now
            work -= served
            counts -= ended

    def drain(self) -> int:
        return self._simulation.drain()
