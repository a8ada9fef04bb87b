"""Looks for a small input on which a statement fails. `adversary claims` tests the paper's claims with it.

The method is hill climbing with random restarts over short lists of jobs, guided by how close an input comes to
breaking the statement. The first counterexample is then minimised with the engine of `agents.shrink`.
"""

from __future__ import annotations

import math
import random
from collections.abc import Callable

from agents.shrink import Complexity, job_passes, run_passes
from envs.game.rules import Game
from envs.model.jobs import Instance
from envs.support.cancellation import CancelToken

Margin = Callable[[Instance], float]
"""Says by how much an input breaks a statement. Above 0 it is a counterexample, and higher is closer to being one."""

_PATIENCE = 400
"""The climb restarts after so many evaluations in a row without an improvement."""
_MUTATION_COUNTS = (1, 1, 2, 3)
"""The number of mutations between two evaluations is drawn from these."""

# The kinds of mutation. Each of the first three is also the index of the field of a job that it draws again.
_MUTATION_KINDS = 6
_NEW_ARRIVAL, _NEW_NEED, _NEW_SIZE, _DELETE_JOB, _INSERT_RANDOM_JOB, _INSERT_COPY = range(_MUTATION_KINDS)


def falsify(game: Game, margin: Margin, max_jobs: int, evaluations: int, seed: int) -> Instance | None:
    """Return a minimised counterexample of at most `max_jobs` jobs, or None if the evaluations find none."""
    rng = random.Random(seed)
    jobs: list[list[int]] = []
    current_margin = -math.inf
    evaluations_without_gain = _PATIENCE  # so the first evaluation begins with a restart
    for _ in range(evaluations):
        if evaluations_without_gain >= _PATIENCE:
            trial = [_random_job(game, rng) for _ in range(rng.randint(1, max_jobs))]
            current_margin = -math.inf
        else:
            trial = [list(job) for job in jobs]
        for _ in range(rng.choice(_MUTATION_COUNTS)):
            _mutate(trial, game, max_jobs, rng)
        instance = Instance(game.servers, trial)
        trial_margin = margin(instance)
        if trial_margin > 0:
            return minimize(game, instance, margin)
        evaluations_without_gain = 0 if trial_margin > current_margin else evaluations_without_gain + 1
        if trial_margin >= current_margin:  # a tie is accepted, so that the climb can cross plateaus
            jobs, current_margin = trial, trial_margin
    return None


def _random_job(game: Game, rng: random.Random) -> list[int]:
    return [rng.randint(1, game.horizon), rng.choice(game.need_values), rng.randint(1, game.max_size)]


def _mutate(jobs: list[list[int]], game: Game, max_jobs: int, rng: random.Random) -> None:
    """Change the list in place. The only job is never deleted, and a copy is inserted instead."""
    index = rng.randrange(len(jobs))
    mutation = rng.randrange(_MUTATION_KINDS)
    if mutation in (_NEW_ARRIVAL, _NEW_NEED, _NEW_SIZE):
        jobs[index][mutation] = _random_job(game, rng)[mutation]
    elif mutation == _DELETE_JOB and len(jobs) > 1:
        del jobs[index]
    elif len(jobs) < max_jobs:
        jobs.insert(index, _random_job(game, rng) if mutation == _INSERT_RANDOM_JOB else list(rng.choice(jobs)))


def minimize(game: Game, instance: Instance, margin: Margin) -> Instance:
    """Shrink a counterexample until no job can be dropped, moved a slot earlier, or made narrower or shorter.

    That takes little time for a few jobs, so it is not cancelled, even by Ctrl-C.
    """
    passes = job_passes(game.need_values)
    never_cancelled = CancelToken(inherit=False)
    return run_passes(
        instance, passes, _sum_of_fields, lambda edited: margin(edited) > 0, never_cancelled, restart=True
    )


def _sum_of_fields(instance: Instance) -> Complexity:
    """Add up all arrivals, needs and sizes. Every edit of `job_passes` lowers that sum."""
    return (int(instance.table.sum()),)
