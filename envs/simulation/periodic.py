"""Runs a scheduler's Python code on a periodic input, and notes its backlog after every cycle.

It uses no compiled code, so a first run does not wait for the compiler.
"""

from __future__ import annotations

from envs.model.jobs import Job
from envs.model.periodic import PeriodicInput, batches_of, jobs_in, volume
from envs.model.releases import Batch
from envs.simulation.runner import Runner
from envs.support.cancellation import CancelToken

_SLOTS_BETWEEN_TIME_CHECKS = 16


class PeriodicRun:
    """One run, which has played the prefix when it is created. Its methods raise `Cancelled` once `token` is."""

    def __init__(self, runner: Runner, periodic: PeriodicInput, token: CancelToken, seed: int = 0) -> None:
        self.periodic = periodic
        self.simulation = runner.simulation(seed)
        self.max_wait = 0
        """The greatest wait of a finished job, which is its flow time minus its size."""
        self._token = token
        self._cycle = [batches_of(slot) for slot in periodic.cycle]
        self._cycle_volume = volume(jobs_in(periodic.cycle))
        self.volumes = [volume(jobs_in(periodic.prefix)) - self._play([batches_of(slot) for slot in periodic.prefix])]
        """The volume that still waits after the prefix, and after each cycle since."""
        self.backlogs = [len(self.simulation.queue)]
        """The number of jobs that wait at those times."""

    @property
    def cycles(self) -> int:
        return len(self.volumes) - 1

    @property
    def slots(self) -> int:
        return self.simulation.slot

    @property
    def quarters(self) -> list[int]:
        """The indices into `volumes` and `backlogs` of the end of each quarter of the run."""
        return [self.cycles * quarter // 4 for quarter in (1, 2, 3, 4)]

    @property
    def oldest_job(self) -> Job | None:
        return next(iter(self.simulation.queue), None)

    @property
    def oldest_age(self) -> int:
        """For how many slots the oldest job has been present, or 0 if there is none."""
        oldest = self.oldest_job
        return 0 if oldest is None else self.slots + 1 - oldest.arrival

    @property
    def holds_prefix_job(self) -> bool:
        """Whether a job of the prefix is still unfinished."""
        oldest = self.oldest_job
        return oldest is not None and oldest.arrival <= len(self.periodic.prefix)

    def run_to_cycle(self, cycles: int) -> None:
        while self.cycles < cycles:
            self.volumes.append(self.volumes[-1] + self._cycle_volume - self._play(self._cycle))
            self.backlogs.append(len(self.simulation.queue))

    def _play(self, arrivals: list[tuple[Batch, ...]]) -> int:
        """Simulate one slot for each entry, and return the volume that was served."""
        simulation, served = self.simulation, 0
        for batches in arrivals:
            simulation.step(batches)
            slot = simulation.slot
            for job in simulation.served:
                served += job.need
                if not job.remaining and slot + 1 - job.arrival - job.size > self.max_wait:
                    self.max_wait = slot + 1 - job.arrival - job.size
            if slot % _SLOTS_BETWEEN_TIME_CHECKS == 0:
                self._token.raise_if_cancelled()
        return served
