"""The `hill` agent: a fixed number of chains, run in rounds and sharing their best input between rounds.

The rounds are counted in evaluations, so the result of a budget does not depend on the number of workers.
"""

from __future__ import annotations

import contextlib
import functools
import itertools

import numpy as np

from agents.hill import genome
from agents.hill.chain import BEST, CLIMBS, SCOUTED, SHARED, Chain, climb, judge, propose
from agents.hill.rows import Space, below
from agents.hill.scout import scout
from agents.search import Search
from agents.workers.crew import TASKS, Crew
from envs.game.rules import Game
from envs.model.jobs import Array
from envs.plumbing.heartbeat import Stopped
from envs.simulation.twins.engine import NO_TWIN

_LONGEST_ROUND = 512
_SCOUTED_SLOTS = 6
"""For each evaluation of a round."""


def hill(search: Search) -> None:
    game = search.game
    space = Space.of(game)
    start = None if search.start is None else genome.encode(game, search.start)
    chains = [Chain.new(search.seed, number, start) for number in range(TASKS)]
    run = functools.partial(_run, game, space)
    with Crew(search, hill, run, compiled=game.twin != NO_TWIN) as crew:
        calls = [(chains[0], 1)]
        size = 8
        while calls:
            results = crew.map(calls)
            chains[: len(results)] = [chain for chain, _ in results]
            _share(search, space, chains)
            search.count(sum(made for _, made in results))
            calls = [] if search.done else list(zip(chains, crew.shares(size), strict=True))
            size = min(_LONGEST_ROUND, 2 * size)


def _buffer(space: Space, chain: Chain) -> Array:
    return np.empty((space.horizon * chain.pool.shape[3], 4), np.int64)


def _run(game: Game, space: Space, stop: Array, chain: Chain, evaluations: int) -> tuple[Chain, int]:
    plan = _buffer(space, chain)
    made = 0
    with contextlib.suppress(Stopped):
        if evaluations >= 8 and not stop[0]:
            made = _scout(game, space, chain, plan, evaluations)
        if game.twin != NO_TWIN:
            made += climb(space, chain, plan, game.twin, evaluations - made, stop)
        while made < evaluations and not stop[0]:
            written = plan[: propose(space, chain, plan)]
            # One climb compares its inputs on the same coins.
            judge(space, chain, written, *game.play_mean(written, int(chain.state[CLIMBS])))
            made += 1
    return chain, made


def _scout(game: Game, space: Space, chain: Chain, plan: Array, evaluations: int) -> int:
    """Keep the best of the scout's inputs for a later climb; the evaluations made."""
    rng = np.random.default_rng(below(chain.rng, 1 << 52))
    found = list(itertools.islice(scout(game, _SCOUTED_SLOTS * evaluations, rng, chain.pool[0]), 2 + evaluations // 64))
    for candidate in found:
        written = plan[: genome.lay_out(space, candidate, plan)]
        ratio = game.quick_ratio(written, game.play_mean(written)[0])
        for place in (SCOUTED, BEST):
            if ratio > chain.scores[place]:
                chain.pool[place], chain.scores[place] = candidate, ratio
    return len(found)


def _share(search: Search, space: Space, chains: list[Chain]) -> None:
    leader = max(chains, key=lambda chain: chain.scores[BEST])
    for chain in chains:
        chain.pool[SHARED], chain.scores[SHARED] = leader.pool[BEST], leader.scores[BEST]
        if chain.scores[BEST] > 0 and search.wants(chain.scores[BEST]):
            plan = _buffer(space, chain)
            written = plan[: genome.lay_out(space, chain.pool[BEST], plan)]
            search.offer(float(chain.scores[BEST]), search.game.instance(written))
