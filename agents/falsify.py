"""Hill climbing over small lists of jobs, for an input on which some statement fails."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator

from envs.game.rules import Game
from envs.model.jobs import Instance

Margin = Callable[[Instance], float]
"""By how much an input breaks a statement: above 0 is a counterexample, and higher is closer to one."""

_PATIENCE = 400


def falsify(game: Game, margin: Margin, most_jobs: int, evaluations: int, seed: int) -> Instance | None:
    """A counterexample of which no job can be dropped, or made earlier, narrower or shorter; or None."""
    rng = random.Random(seed)

    def job() -> list[int]:
        return [rng.randint(1, game.horizon), rng.choice(game.need_values), rng.randint(1, game.max_size)]

    jobs: list[list[int]] = []
    score, stalled = 0.0, _PATIENCE
    for _ in range(evaluations):
        trial = [list(entry) for entry in jobs]
        if stalled >= _PATIENCE:
            trial, score = [job() for _ in range(rng.randint(1, most_jobs))], -float("inf")
        for _ in range(rng.choice((1, 1, 2, 3))):
            place, move = rng.randrange(len(trial)), rng.randrange(6)
            if move < 3:
                trial[place][move] = job()[move]
            elif move == 3 and len(trial) > 1:
                del trial[place]
            elif len(trial) < most_jobs:
                trial.insert(place, job() if move == 4 else list(rng.choice(trial)))
        instance = Instance(game.servers, trial)
        if (value := margin(instance)) > 0:
            return minimize(game, instance, margin)
        stalled = 0 if value > score else stalled + 1
        if value >= score:
            jobs, score = trial, value
    return None


def minimize(game: Game, instance: Instance, margin: Margin) -> Instance:
    while smaller := next((other for other in _smaller(game, instance) if margin(other) > 0), None):
        instance = smaller
    return instance


def _smaller(game: Game, instance: Instance) -> Iterator[Instance]:
    jobs = instance.jobs
    for place in range(len(jobs) * (len(jobs) > 1)):
        yield Instance(game.servers, jobs[:place] + jobs[place + 1 :])
    if jobs[0][0] > 1:
        yield Instance(game.servers, [(arrival - 1, need, size) for arrival, need, size in jobs])
    for place, (arrival, need, size) in enumerate(jobs):
        lower = [[arrival, other, size] for other in game.need_values if other < need]
        lower += [[arrival, need, other] for other in range(1, size)] + [[arrival - 1, need, size]] * (arrival > 1)
        for changed in lower:
            yield Instance(game.servers, [*jobs[:place], changed, *jobs[place + 1 :]])
