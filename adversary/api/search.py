"""`search`: let an agent look for a scheduler's worst input, and score what it finds."""

from __future__ import annotations

import dataclasses
import os
from fractions import Fraction
from typing import Any

import numpy as np

from adversary import arguments, interrupts, scoring
from adversary.formats import files, inputs
from adversary.formats.files import PathLike
from adversary.loading import SchedulerLike, resolve
from adversary.result import Estimate, Result
from agents.catalog import AGENTS
from agents.constructions.paper import best_construction
from agents.search import Agent, Progress, Reporter, Search, available_cores, unreported
from envs.clock import INTERRUPT, Deadline
from envs.errors import InputError
from envs.game import Game
from envs.jobs import Instance
from envs.online import simulate
from envs.oracle import solve

DEFAULT_SECONDS = 10
_TRAINED_EVALUATIONS = 100
_ADAPTIVE_RUNS = 50


def search(
    scheduler: SchedulerLike,
    servers: int,
    *,
    horizon: int = 64,
    agent: PathLike = "hill",
    seconds: float | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    needs: str = "powers",
    max_size: int = 1,
    online_servers: int | None = None,
    start: PathLike | Instance | None = None,
    runs: int = scoring.RUNS,
    workers: int | None = None,
    out: PathLike | None = None,
    progress: Reporter | None = None,
) -> Result:
    """The worst input that `agent` (a name, or the folder of a training run) finds, scored by the exact oracle.

    The budget is `seconds` (10 by default) or `evaluations`; the latter gives the same result for a seed every time.
    `start` is an input for `hill` to improve. The witness goes to `out`, if given. Ctrl-C ends the search early.
    """
    game = Game(resolve(scheduler), servers, horizon, needs, max_size, online_servers)
    arguments.require_budget(seconds, evaluations, "evaluations")
    arguments.require_seed(seed)
    arguments.require_workers(workers)
    arguments.require_runs(runs)
    if out is not None:
        files.require_writable(out)
    name = os.fspath(agent)
    first = _start(start, name, servers)
    play = _agent(name)
    if seconds is None and evaluations is None:
        if name not in AGENTS:
            evaluations = _TRAINED_EVALUATIONS
        elif not AGENTS[name].scripted:
            seconds = DEFAULT_SECONDS
    report = progress or unreported
    with interrupts.graceful() as pressed:
        state = Search(game, seed, Deadline(seconds), evaluations, workers or available_cores(), first, report)
        play(state)
        INTERRUPT.clear()
        if not state.finalists and first is None:
            raise InputError(f"the agent {name} released no job")
        report(Progress("scoring the best input with the exact oracle"))
        oracle_seconds = 1.0 if pressed.is_set() else seconds and max(2.0, seconds / 4)
        result = _best(state, oracle_seconds, runs)
        found: dict[str, Any] = {"agent": name, "seed": seed, "horizon": horizon, "needs": needs, "max_size": max_size}
        found.update(budget={"seconds": seconds, "evaluations": evaluations}, evaluations=state.evaluations)
        found["start"] = "an instance" if isinstance(start, Instance) else start and os.fspath(start)
        if not pressed.is_set():
            scoring.warn_if_unrepeatable(result)
            result = dataclasses.replace(result, _paper=_paper(game), _adaptive=_adaptive(state))
        result = dataclasses.replace(result, found={**found, "interrupted": pressed.is_set()})
        if out is not None:
            result.save(out)
    return result


def _agent(name: str) -> Agent:
    if name in AGENTS:
        return AGENTS[name].load()
    if not os.path.exists(name):
        raise InputError(f"unknown agent {name!r}: give one of {', '.join(AGENTS)}, or the folder of a training run")
    from adversary.api.train import trained_agent

    return trained_agent(name)


def _start(start: PathLike | Instance | None, agent: str, servers: int) -> Instance | None:
    if start is None:
        return None
    if agent != "hill":
        raise InputError(f"only the agent hill can start from an input, not {agent}")
    return Instance(servers, start.table) if isinstance(start, Instance) else inputs.read(start, servers).instance


def _best(state: Search, seconds: float | None, runs: int) -> Result:
    """Score the finalists. A randomized scheduler's winner is scored again, so that choosing it adds no luck."""
    game = state.game
    instances = [instance for _, instance in state.finalists]
    tidy = [Instance(game.servers, i.table[np.lexsort(i.table.T[::-1])]) for i in instances[:1]]
    candidates = list(dict.fromkeys([*tidy, *instances, *([state.start] if state.start else [])]))
    seeds = scoring.fresh_seeds(state.seed, 1, 30)
    share = len(candidates) * 4
    quick = {"seconds": seconds and seconds / share, "work": scoring.SCORE_WORK // share, "seeds": seeds}
    estimates = {} if game.scheduler.randomized else {instance: ratio for ratio, instance in state.finalists}
    results = (scoring.score(game.scheduler, instance, game.online, **quick) for instance in candidates)
    # A long input may get a poor schedule from this short budget, so its agent's estimate counts too.
    best = max(results, key=lambda r: r.ratio if r.exact else max(r.ratio, estimates.get(r.instance, 0)))
    if best.exact and not game.scheduler.randomized:
        return best
    return scoring.score(
        game.scheduler, best.instance, game.online, seconds=seconds, known=[best._offline.schedule],
        seeds=scoring.fresh_seeds(state.seed, 2, runs),
    )  # fmt: skip


def _paper(game: Game) -> tuple[str, Result] | None:
    if (construction := best_construction(game)) is None:
        return None
    _, name, instance = construction
    return name, scoring.score(game.scheduler, instance, game.online, work=scoring.SCORE_WORK // 20)


def _adaptive(state: Search) -> Estimate | None:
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
