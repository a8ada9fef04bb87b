"""The `hill` agent: a fixed number of chains, run in rounds and sharing their best input between rounds.

The rounds are counted in evaluations, so the result of a budget does not depend on the number of workers.
"""

from __future__ import annotations

import functools
import itertools

import numpy as np

from agents.hill import tuning
from agents.hill.chain import BEST, SCOUTED, SHARED, Chain
from agents.hill.climb import climb_against, judge, propose
from agents.hill.dice import below
from agents.hill.genome import encode
from agents.hill.rows import Space
from agents.hill.scout import scout
from agents.search import Search
from agents.workers.crew import TASKS, Crew
from agents.workers.stopping import Stop, repeat
from envs.game.rules import Game
from envs.plumbing.heartbeat import Stopped
from envs.plumbing.native.records import after_travel


def hill(search: Search) -> None:
    game = search.game
    space = Space.of(game)
    start = None if search.start is None else encode(game, search.start)
    chains = [Chain.new(search.seed, number, start) for number in range(TASKS)]
    with Crew(search, hill, functools.partial(_advance, game, space), compiled=game.twin is not None) as crew:
        calls = [(chains[0], 1)]
        size = tuning.FIRST_ROUND
        while calls:
            results = crew.map(calls)
            chains[: len(results)] = [after_travel(chain) for chain, _ in results]
            _share(search, space, chains)
            search.count(sum(made for _, made in results))
            calls = [] if search.done else list(zip(chains, crew.shares(size), strict=True))
            size = min(tuning.LONGEST_ROUND, 2 * size)


def _advance(game: Game, space: Space, stop: Stop, chain: Chain, evaluations: int) -> tuple[Chain, int]:
    """One chain's part of a round; the chain, and the evaluations made."""
    chain = after_travel(chain)
    plan = chain.trial.room_for_plan(space)

    def evaluate() -> None:
        written = plan[: propose(space, chain, plan)]
        judge(space, chain, written, *game.play_mean(written, chain.climb.number))  # one climb, one set of coins

    try:
        made = (
            _scout(game, space, chain, evaluations) if evaluations >= tuning.FIRST_ROUND and not stop.requested else 0
        )
    except Stopped:
        return chain, 0
    if game.twin is None:
        return chain, made + repeat(evaluate, evaluations - made, stop)
    return chain, made + climb_against(game.twin, space, chain, plan, evaluations - made, stop)


def _scout(game: Game, space: Space, chain: Chain, evaluations: int) -> int:
    """Keep the best of the scout's inputs for a later climb; the evaluations made."""
    rng = np.random.default_rng(below(chain.dice, 1 << 52))
    inputs = scout(game, tuning.SCOUTED_SLOTS * evaluations, rng, chain.trial)
    found = list(itertools.islice(inputs, 2 + evaluations // tuning.EVALUATIONS_PER_SCOUTED_INPUT))
    for genome in found:
        plan = genome.plan(space)
        flow, _ = game.play_mean(plan)
        ratio = game.quick_ratio(plan, flow)
        for place in (SCOUTED, BEST):
            if ratio > chain.pool.scores[place]:
                chain.pool.put(place, genome, ratio)
    return len(found)


def _share(search: Search, space: Space, chains: list[Chain]) -> None:
    """Give every chain the best input of all, and offer each one's best to the search."""
    pools = [chain.pool for chain in chains]
    leader = max(pools, key=lambda pool: pool.scores[BEST])
    for pool in pools:
        pool.put(SHARED, leader.get(BEST), leader.scores[BEST])
        ratio = float(pool.scores[BEST])
        if ratio > 0 and search.wants(ratio):
            search.offer(ratio, search.game.instance(pool.get(BEST).plan(space)))
