"""Confirms or refutes a lead by one long, plain run. No failure is reported without that.

A run is evidence and not proof: a scheduler could catch up just after it ends. The `Standard` says how long it must be.
Many schedulers do recover late, say once 200 jobs wait or once a job has waited 1,000 slots. So whenever a lead is
refuted, the search raises the standard to beyond the point at which the scheduler recovered.
"""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

from agents.failures import Failure, Kind, LongRun
from agents.periodic import trend
from envs.model.periodic import PeriodicInput, jobs_in
from envs.simulation.periodic import PeriodicRun
from envs.simulation.runner import Runner
from envs.support.cancellation import CancelToken
from envs.support.errors import SchedulerError

# A run that confirms instability has at least `_MIN_SLOTS`. It goes on until it has `_WANTED_SLOTS` and some job has
# waited `_WANTED_AGE`, unless its flow time reaches `ORDINARY_FLOW` first. The time for a run grows with its flow time.
_MIN_SLOTS = 3000
_WANTED_SLOTS = 10_000
_WANTED_AGE = 2500
ORDINARY_FLOW = 4_000_000

_CLOCK_JUMP = 50_400
"""It has many divisors, so that a jump leaves most timers in their phase."""
_MIN_CYCLES_AFTER_JUMP = 8
_SEEDS = 3
"""A randomized scheduler must fail with each of the first so many seeds."""
_SAFETY_FACTOR = 1.5


class Standard(NamedTuple):
    """How far a run must get, or how far one did get before the scheduler recovered."""

    backlog: int
    """For instability: by how many jobs the queue has grown."""
    age: int
    """For instability: how long the oldest job has waited."""
    starved_slots: int

    def beyond(self, recovery: Standard) -> Standard:
        """The least standard that is as high as this one, and safely above where the scheduler has recovered."""
        pairs = zip(self, recovery, strict=True)
        return Standard(*(max(own, math.ceil(_SAFETY_FACTOR * other)) for own, other in pairs))


CONFIRMATION = Standard(backlog=500, age=0, starved_slots=20_000)

Outcome = Failure | Standard | None
"""The failure; or how far the run got before the scheduler recovered; or None if the run was given up undecided."""


def confirm(
    runner: Runner, kind: Kind, periodic: PeriodicInput, standard: Standard, max_flow: float, token: CancelToken
) -> tuple[Outcome, int]:
    """Return the outcome, and the flow time of all the runs made. Each run is given up at a flow time of `max_flow`."""
    runs: list[PeriodicRun] = []

    def run_once(seed: int, standard: Standard) -> Outcome:
        runs.append(run := PeriodicRun(runner, periodic, token, seed))
        if kind is Kind.STARVATION:
            return _run_starved(run, standard, max_flow)
        outcome = _run_unstable(run, standard, max_flow)
        if isinstance(outcome, Failure) and _max_age(run) < _WANTED_AGE and not _grows_with_old_jobs(run):
            return run_once(seed, standard._replace(age=_WANTED_AGE))
        return outcome

    outcome = run_once(0, standard)
    for seed in range(1, _SEEDS if runner.scheduler.randomized else 1):
        if isinstance(outcome, Failure) and not isinstance(other := run_once(seed, standard), Failure):
            outcome = other
    return outcome, sum(run.simulation.flow for run in runs)


def outlasts(failure: Failure, recovery: Standard) -> bool:
    """Whether the run that confirmed this failure went beyond a point at which the scheduler has recovered."""
    run, prefix_jobs = failure.run, len(jobs_in(failure.periodic.prefix))
    if failure.kind is Kind.STARVATION:
        return failure.longest_wait(run) > recovery.starved_slots
    return run.backlogs[-1] - prefix_jobs > recovery.backlog and failure.longest_wait(run) > recovery.age


def with_rival(failure: Failure, rival: Runner, token: CancelToken) -> Failure | None:
    """Return the failure with the rival's run of the same length, or None if the rival fails too."""
    run = run_rival(rival, failure.kind, failure.periodic, failure.run.cycles, token)
    if run is None or (failure.kind is Kind.UNSTABLE and run.backlogs[-1] > failure.run.backlogs[-1] // 2):
        return None
    return failure._replace(rival_run=_summary(run))


def run_rival(
    rival: Runner, kind: Kind, periodic: PeriodicInput, cycles: int, token: CancelToken
) -> PeriodicRun | None:
    """Run the rival for as many cycles as the scheduler, and return None unless it does what an offline schedule must.

    That is to keep a bounded backlog, and against starvation also to finish every job.
    """
    run = PeriodicRun(rival, periodic, token)
    run.run_to_cycle(max(trend.MIN_CYCLES, cycles))
    starves = kind is Kind.STARVATION and run.oldest_age > run.slots // 4
    return None if starves or trend.is_growing(run) else run


def extend(run: PeriodicRun, factor: float) -> None:
    """Make the run longer by this factor, and a multiple of four cycles long, so that it has whole quarters."""
    run.run_to_cycle(4 * (math.floor(run.cycles * factor / 4) + 1))


def _run_unstable(run: PeriodicRun, standard: Standard, max_flow: float) -> Outcome:
    """Run until the growth meets the standard, or until it ends."""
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
            return Failure(Kind.UNSTABLE, run.periodic, _summary(run))
    return None


def _max_age(run: PeriodicRun) -> int:
    return max(run.oldest_age, run.max_wait)


def _grows_with_old_jobs(run: PeriodicRun) -> bool:
    """Move the clock far ahead, so that all waiting jobs look old, and say whether the queue still grows.

    A slowly growing queue would take too long to get old by itself. The run is no longer a real one after this, so it
    can only raise a doubt, which `confirm` then tries to settle by a real run in which the jobs do get old.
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


def _run_starved(run: PeriodicRun, standard: Standard, max_flow: float) -> Outcome:
    """Run until a job of the prefix has waited as long as the standard asks, or until all of them are finished.

    The job may be served now and then at first, but not in the second half of the run. Nor may the backlog still be
    draining, for then the job's turn may yet come.
    """
    last_state, last_progress = None, 0
    while (job := run.oldest_job) is not None and run.holds_prefix_job:
        if run.simulation.flow >= max_flow:
            return None
        if (job, job.remaining) != last_state:
            last_state, last_progress = (job, job.remaining), run.slots
        if run.oldest_age - job.size >= standard.starved_slots and 2 * last_progress <= run.slots:
            summary = _summary(run)
            is_falling = all(later < earlier for earlier, later in itertools.pairwise(summary.volumes))
            if not is_falling and not trend.is_draining(run):
                return Failure(Kind.STARVATION, run.periodic, summary)
        extend(run, 1.05)
    return Standard(0, 0, run.max_wait)


def _summary(run: PeriodicRun) -> LongRun:
    oldest = run.oldest_job
    return LongRun(
        run.cycles,
        tuple(run.backlogs[cycle] for cycle in run.quarters),
        tuple(run.volumes[cycle] for cycle in run.quarters),
        None if oldest is None else (oldest.arrival, oldest.need, oldest.size),
        run.max_wait,
    )
