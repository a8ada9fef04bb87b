"""Runs schedulers and the oracle on an input."""

from __future__ import annotations

import logging
import math
import statistics
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction

import numpy as np

from adversary.result import Estimate, Result
from envs.model.jobs import Instance
from envs.model.schedule import Schedule
from envs.model.scheduler import Scheduler
from envs.oracle import solve
from envs.plumbing.errors import InputError, require_whole
from envs.plumbing.heartbeat import Stopped
from envs.simulation.online import simulate

RUNS = 200
SCORE_WORK = 60_000_000
"""The oracle's budget where a result must not depend on the clock: some seconds."""

log = logging.getLogger("adversary")


def fresh_seeds(seed: int, purpose: int, count: int) -> tuple[int, ...]:
    """Seeds that no search has used: those count up from 0, and these start at 2^40."""
    stream = np.random.default_rng([seed, purpose])
    return tuple((2**40 + stream.choice(2**50, count, replace=False)).tolist())


def estimate(values: Sequence[int | Fraction], seeds: tuple[int, ...]) -> Estimate:
    """The mean and Student's 95% interval."""
    mean = statistics.mean(map(Fraction, values))
    margin = margin_of_error([float(value) for value in values])
    return Estimate(mean, float(mean) - margin, float(mean) + margin, seeds)


def margin_of_error(values: Sequence[float]) -> float:
    """Half the width of the 95% interval of the mean of three values or more."""
    freedom = len(values) - 1
    quantile = 1.96 + 2.38 / freedom + 4.7 / freedom**2  # never below Student's, and within 2% of it
    return quantile * statistics.stdev(values) / math.sqrt(len(values))


def score_all(
    players: Sequence[tuple[Scheduler, int | None]],
    instance: Instance,
    seconds: float | None = None,
    work: int | None = SCORE_WORK,
    known: Iterable[Schedule] = (),
    seeds: tuple[int, ...] | None = None,
    on_start: Callable[[str], None] = lambda name: None,
) -> list[Result]:
    """Score each (scheduler, its servers) against one offline schedule. `seeds` are for randomized schedulers.

    If a simulation is `Stopped`, the schedulers before it are still scored.
    """
    if not len(instance):
        raise InputError("the instance holds no jobs")
    seeds = seeds or fresh_seeds(0, 0, RUNS)
    require_whole("the number of runs", len(seeds), 3, 10**6)
    runs: list[tuple[Scheduler, int, Schedule, Estimate | None]] = []
    try:
        for scheduler, requested in players:
            on_start(scheduler.name)
            servers = scheduler.online_servers(instance.servers, requested)
            online = simulate(scheduler, instance, servers, seeds[0])
            expected = None
            if scheduler.randomized:
                flows = [online.flow, *(simulate(scheduler, instance, servers, seed).flow for seed in seeds[1:])]
                expected = estimate(flows, seeds)
            runs.append((scheduler, servers, online, expected))
    except Stopped:
        if not runs:
            raise
    on_start("the oracle")
    feasible = [online for _, servers, online, _ in runs if servers == instance.servers]
    offline = solve(instance, seconds, work=work, known=[*known, *feasible])
    return [Result(scheduler, servers, online, offline, expected) for scheduler, servers, online, expected in runs]


def score(scheduler: Scheduler, instance: Instance, online_servers: int | None = None, **options: object) -> Result:
    return score_all([(scheduler, online_servers)], instance, **options)[0]  # type: ignore[arg-type]
