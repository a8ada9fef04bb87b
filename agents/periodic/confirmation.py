"""Confirms or refutes a lead by one long, plain run. No failure is reported without that.

A run is evidence and not proof: a scheduler could catch up just after it ends. The `Standard` says how long it must be.
Many schedulers do recover late, say once 200 jobs wait or once a job has waited 1,000 slots. So whenever a lead is
refuted, the standard rises to beyond the point at which the scheduler recovered.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from agents.failures import Failure, Kind, LongRun
from agents.periodic import trend
from envs.model.periodic import PeriodicInput, jobs_in
from envs.simulation.periodic import PeriodicRun
from envs.simulation.runner import Runner
from envs.support.cancellation import CancelToken
from envs.support.errors import SchedulerError

STARVATION_SLOTS = 20_000
_MIN_SLOTS = 3000
_WANTED_SLOTS = 10_000
_WANTED_AGE = 2500
ORDINARY_FLOW = 4_000_000
"""The time for a run grows with its flow time. `_WANTED_SLOTS` and `_WANTED_AGE` are pursued only up to this."""
_CLOCK_JUMP = 50_400
"""It has many divisors, so that a jump leaves most timers in their phase."""
_MIN_CYCLES_AFTER_JUMP = 8
_SEEDS = 3
"""A randomized scheduler must fail with each of the first so many seeds."""
_SAFETY_FACTOR = 1.5


class Standard(NamedTuple):
    """How far a run must get. A lead is *screened* by the same rules as it is confirmed, but to a lower standard."""

    backlog: int
    """For instability: by how many jobs the queue must have grown."""
    age: int
    """For instability: how long the oldest job must have waited."""
    starved_slots: int

    def beyond(self, recovery: Standard) -> Standard:
        """The least standard that is as high as this one, and safely above where the scheduler has recovered."""
        return Standard(
            *(max(own, math.ceil(_SAFETY_FACTOR * other)) for own, other in zip(self, recovery, strict=True))
        )


CONFIRMATION = Standard(backlog=500, age=0, starved_slots=STARVATION_SLOTS)
NO_RECOVERY = Standard(0, 0, 0)


def confirm(
    runner: Runner,
    rival: Runner | None,
    kind: Kind,
    periodic: PeriodicInput,
    standard: Standard,
    max_flow: float,
    token: CancelToken,
) -> tuple[Failure | Standard, int]:
    """Return the failure, or else how far the scheduler's run got before it recovered; and the flow time of the runs.

    A run that has not met the standard within a flow time of `max_flow` is given up, with `NO_RECOVERY`.
    """
    runs, flow = [], 0
    for seed in range(_SEEDS if runner.scheduler.randomized else 1):
        run = PeriodicRun(runner, periodic, token, seed)
        recovery = (_run_unstable if kind is Kind.UNSTABLE else _run_starved)(run, standard, max_flow)
        flow += run.simulation.flow
        if recovery is not None:
            return recovery, flow
        runs.append(_summary(run))
        if kind is Kind.UNSTABLE and _max_age(run) < _WANTED_AGE and not _grows_with_old_jobs(run):
            return Standard(0, math.ceil(_WANTED_AGE / _SAFETY_FACTOR), 0), flow
    if rival is None:
        return Failure(kind, periodic, runs[0]), flow
    rival_run = run_rival(rival, kind, periodic, runs[0].cycles, token)
    if rival_run is None or (rival_run.backlogs[-1] > runs[0].backlogs[-1] // 2 and kind is Kind.UNSTABLE):
        return NO_RECOVERY, flow
    return Failure(kind, periodic, runs[0], _summary(rival_run)), flow


def outlasts(failure: Failure, recovery: Standard) -> bool:
    """Whether the run that confirmed this failure went beyond a point at which the scheduler has recovered."""
    (prefix, cycle), run = failure.periodic, failure.run
    oldest_age = len(prefix) + run.cycles * len(cycle) + 1 - run.oldest_job[0] if run.oldest_job else 0
    if failure.kind is Kind.STARVATION:
        return oldest_age > recovery.starved_slots
    return run.backlogs[-1] - len(jobs_in(prefix)) > recovery.backlog and max(oldest_age, run.max_wait) > recovery.age


def run_rival(
    rival: Runner, kind: Kind, periodic: PeriodicInput, cycles: int, token: CancelToken
) -> PeriodicRun | None:
    """Run the rival for as many cycles as the scheduler. Return None if it seems to fail in the same way."""
    run = PeriodicRun(rival, periodic, token)
    run.run_to_cycle(max(trend.MIN_CYCLES, cycles))
    fails = trend.is_growing(run) if kind is Kind.UNSTABLE else run.oldest_age > run.slots // 2
    return None if fails else run


def extend(run: PeriodicRun, factor: float) -> None:
    """Make the run longer by this factor, and a multiple of four cycles long, so that it has whole quarters."""
    run.run_to_cycle(4 * (math.floor(run.cycles * factor / 4) + 1))


def _run_unstable(run: PeriodicRun, standard: Standard, max_flow: float) -> Standard | None:
    """Run until the growth meets the standard, and return None; or until it ends, and return how far it got."""
    prefix_jobs, peak, age_at_peak = len(jobs_in(run.periodic.prefix)), 0, 0
    while run.simulation.flow < max_flow:
        first_new = run.cycles
        extend(run, 1.08)
        max_age = _max_age(run)
        if max(run.volumes[first_new:]) > peak:
            peak, age_at_peak = max(run.volumes[first_new:]), max_age
        if run.slots < _MIN_SLOTS // 2 or run.cycles < 16:
            continue
        if not trend.is_growing(run):
            return Standard(max(0, max(run.backlogs) - prefix_jobs), age_at_peak, 0)
        is_long = run.simulation.flow >= ORDINARY_FLOW or (run.slots >= _WANTED_SLOTS and max_age >= _WANTED_AGE)
        meets_standard = run.backlogs[-1] >= prefix_jobs + standard.backlog and max_age >= standard.age
        if is_long and meets_standard and run.slots >= _MIN_SLOTS and trend.grows_steadily(run):
            return None
    return NO_RECOVERY


def _max_age(run: PeriodicRun) -> int:
    return max(run.oldest_age, run.max_wait)


def _grows_with_old_jobs(run: PeriodicRun) -> bool:
    """Move the clock far ahead, so that all waiting jobs look old, and say whether the queue still grows.

    A slowly growing queue would take too long to get old by itself. The run is no longer a real one after this, so it
    can only raise a doubt: the caller then asks for a real run in which the jobs do get old.
    """
    first, last_real_slot = run.cycles, run.slots
    run.simulation.slot += math.lcm(len(run.periodic.cycle), _CLOCK_JUMP)
    try:
        run.run_to_cycle(first + _MIN_CYCLES_AFTER_JUMP)
        while run.oldest_job and run.oldest_job.arrival <= last_real_slot and run.cycles < first + first // 12:
            run.run_to_cycle(run.cycles + 1)
    except SchedulerError:  # no real run has such a jump, so this is no fault of the scheduler's
        return True
    volumes = run.volumes[first:]
    half = len(volumes) // 2
    return max(volumes[half:]) > max(volumes[:half])


def _run_starved(run: PeriodicRun, standard: Standard, max_flow: float) -> Standard | None:
    """As `_run_unstable`. A starved job may be served now and then at first, but not in the second half of the run."""
    progress: list[tuple[int, tuple[object, int]]] = []
    while (job := run.oldest_job) is not None and run.holds_prefix_job and run.simulation.flow < max_flow:
        if not progress or progress[-1][1] != (job, job.remaining):
            progress.append((run.slots, (job, job.remaining)))
        unserved_slots = run.slots - progress[-1][0]
        if run.oldest_age >= standard.starved_slots and 2 * unserved_slots >= run.slots:
            return None
        extend(run, 1.05)
    return NO_RECOVERY if run.holds_prefix_job else Standard(0, 0, run.max_wait)


def _summary(run: PeriodicRun) -> LongRun:
    quarters = [run.cycles * quarter // 4 for quarter in (1, 2, 3, 4)]
    oldest = run.oldest_job
    return LongRun(
        run.cycles,
        tuple(run.backlogs[cycle] for cycle in quarters),
        tuple(run.volumes[cycle] for cycle in quarters),
        None if oldest is None else (oldest.arrival, oldest.need, oldest.size),
        run.max_wait,
    )
