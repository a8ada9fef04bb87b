"""From a search's estimates to scores that can be reported."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from adversary import scoring
from adversary.result import Estimate, Result
from agents.constructions.paper import best_construction
from agents.search import Search
from envs.game.rules import Game
from envs.model.jobs import Instance
from envs.oracle import solve
from envs.plumbing.clock import Deadline
from envs.simulation.online import simulate

_CHOOSING_RUNS, _ADAPTIVE_RUNS = 30, 50


def best(state: Search, seconds: float | None, runs: int) -> Result:
    """Score the finalists. A randomized scheduler's winner is scored again, so that choosing it adds no luck."""
    game = state.game
    instances = [instance for _, instance in state.finalists]
    tidy = [Instance(game.servers, i.table[np.lexsort(i.table.T[::-1])]) for i in instances[:1]]
    essential = list(dict.fromkeys([*tidy, *instances[:1], *([state.start] if state.start else [])]))
    candidates = list(dict.fromkeys([*tidy, *instances, *essential]))
    seeds = scoring.fresh_seeds(state.seed, 1, _CHOOSING_RUNS)
    share = len(candidates) * 4
    quick = {"seconds": seconds and seconds / share, "work": scoring.SCORE_WORK // share, "seeds": seeds}
    estimates = {} if game.scheduler.randomized else {instance: ratio for ratio, instance in state.finalists}
    deadline = Deadline(seconds and seconds / 2)  # a slow scheduler may leave no time for the runners-up
    results = (
        scoring.score(game.scheduler, instance, game.online, **quick)
        for instance in candidates
        if instance in essential or not deadline.passed
    )
    # A long input may get a poor schedule from this short budget, so its agent's estimate counts too.
    winner = max(results, key=lambda r: r.ratio if r.exact else max(r.ratio, estimates.get(r.instance, 0)))
    if winner.exact and not game.scheduler.randomized:
        return winner
    return scoring.score(
        game.scheduler, winner.instance, game.online, seconds=seconds, known=[winner._offline.schedule],
        seeds=scoring.fresh_seeds(state.seed, 2, runs),
    )  # fmt: skip


def leader(state: Search) -> Result:
    """A quick score of the best input so far."""
    _, instance = state.finalists[0]
    seeds = scoring.fresh_seeds(state.seed, 2, _CHOOSING_RUNS)
    return scoring.score(state.game.scheduler, instance, state.game.online, work=scoring.SCORE_WORK // 50, seeds=seeds)


def papers_input(game: Game, seconds: float | None) -> tuple[str, Result] | None:
    """The name and the score of the paper's best construction, if one applies."""
    if (construction := best_construction(game, seconds)) is None:
        return None
    _, name, instance = construction
    return name, scoring.score(game.scheduler, instance, game.online, work=scoring.SCORE_WORK // 20)


def adaptive_play(state: Search) -> Estimate | None:
    """An adaptive agent's mean ratio against a randomized scheduler, each run scored on the input that it led to."""
    game = state.game
    strategy = state.strategy
    if strategy is None or not game.scheduler.randomized:
        return None
    seeds = scoring.fresh_seeds(state.seed, 3, _ADAPTIVE_RUNS)
    ratios = []
    for seed in seeds:
        instance = strategy(seed)
        offline = solve(instance, None, work=scoring.SCORE_WORK // len(seeds)).flow
        ratios.append(Fraction(simulate(game.scheduler, instance, game.online, seed).flow, offline) if offline else 1)
    return scoring.estimate(ratios, seeds)
