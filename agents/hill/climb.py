"""The `hill` agent: a fixed number of chains, run in rounds and sharing their best input between rounds.

The rounds are counted in evaluations, so the result of a budget does not depend on the number of workers.
"""

from __future__ import annotations

import functools
import mmap
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, Executor, ThreadPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool

import numpy as np

from agents import workers
from agents.hill import genome
from agents.hill.chain import BEST, CLIMBS, SHARED, Chain, climb, judge, propose
from agents.hill.rows import Space
from agents.search import Search
from envs.compiled.engine import NO_TWIN
from envs.errors import SchedulerError
from envs.game import Game
from envs.jobs import Array

CHAINS = 8
SEEDS_PER_INPUT = 6
_LONGEST_ROUND = 512


def hill(search: Search) -> None:
    game = search.game
    space = Space.of(game)
    start = None if search.start is None else genome.encode(game, search.start)
    chains = [Chain.new(search.seed, number, start) for number in range(CHAINS)]
    stop = np.frombuffer(mmap.mmap(-1, 8), np.int64)  # shared with forked workers
    run = functools.partial(_run, game, space, stop)
    search.count(run(chains[0], 1)[1])  # loads the compiled code once, before any worker starts
    _share(search, space, chains)
    pool, task = _pool(search, run)
    size = 8
    with pool:
        try:
            while not search.done:
                total = min(size * CHAINS, search.left)
                shares = [total // CHAINS + (number < total % CHAINS) for number in range(CHAINS)]
                futures = [pool.submit(task, chain, share) for chain, share in zip(chains, shares, strict=True)]
                while wait(futures, min(0.1, search.deadline.left) or 0.01, FIRST_EXCEPTION).not_done:
                    stop[0] = search.deadline.passed or any(f.done() and f.exception() for f in futures)
                    search.count(0)
                chains = [future.result()[0] for future in futures]
                _share(search, space, chains)
                search.count(sum(future.result()[1] for future in futures))
                size = min(_LONGEST_ROUND, 2 * size)
        except BrokenProcessPool as error:
            raise SchedulerError(f"a worker running {game.scheduler.name} died; try --workers 1") from error
        finally:
            stop[0] = 1


def _pool(search: Search, run: Callable[..., tuple[Chain, int]]) -> tuple[Executor, Callable[..., tuple[Chain, int]]]:
    count = min(CHAINS, search.workers)
    if search.game.twin != NO_TWIN:
        return ThreadPoolExecutor(count), run
    if count > 1 and workers.can_fork():
        return workers.forked_pool(count, run), workers.run_task
    return ThreadPoolExecutor(1), run


def _buffer(space: Space, chain: Chain) -> Array:
    return np.empty((space.horizon * chain.pool.shape[3], 4), np.int64)


def _run(game: Game, space: Space, stop: Array, chain: Chain, evaluations: int) -> tuple[Chain, int]:
    plan = _buffer(space, chain)
    if game.twin != NO_TWIN:
        return chain, climb(space, chain, plan, game.twin, evaluations, stop)
    runs = SEEDS_PER_INPUT if game.scheduler.randomized else 1
    for made in range(evaluations):
        if stop[0]:
            return chain, made
        written = plan[: propose(space, chain, plan)]
        first = int(chain.state[CLIMBS]) * runs  # one climb compares its inputs on the same coins
        flows, lefts = zip(*(game.play(written, seed) for seed in range(first, first + runs)), strict=True)
        judge(space, chain, written, sum(flows) / runs, sum(lefts) / runs)
    return chain, evaluations


def _share(search: Search, space: Space, chains: list[Chain]) -> None:
    leader = max(chains, key=lambda chain: chain.scores[BEST])
    for chain in chains:
        chain.pool[SHARED], chain.scores[SHARED] = leader.pool[BEST], leader.scores[BEST]
        if chain.scores[BEST] > 0 and search.wants(chain.scores[BEST]):
            plan = _buffer(space, chain)
            written = plan[: genome.lay_out(space, chain.pool[BEST], plan)]
            search.offer(float(chain.scores[BEST]), search.game.instance(written))
