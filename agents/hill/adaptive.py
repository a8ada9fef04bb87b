"""The `hill-adaptive` agent: hill climbing over rule tables, with restarts."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from agents.hill.rows import (
    COLUMNS,
    ROW_BATCHES,
    Space,
    below,
    mutate_row,
    random_row,
    scaled,
    signed,
    uniform,
    write_row,
)
from agents.hill.rules import FEATURES, Rule, Table
from agents.search import Search
from agents.workers.crew import TASKS, Crew
from envs.game.rules import Game
from envs.model.blocks import Row
from envs.model.jobs import Array
from envs.plumbing.heartbeat import Stopped

MOST_RULES = 4
_SAMPLES, _PATIENCE, _ROUND = 40, 300, 100


@dataclass
class _Climber:
    rng: Array
    current: tuple[float, Table | None] = (0.0, None)
    best: tuple[float, Table | None] = (0.0, None)
    age: int = 0
    stalled: int = 0
    climbs: int = 0


def hill_adaptive(search: Search) -> None:
    game = search.game
    climbers = [_Climber(np.random.SeedSequence([search.seed, n]).generate_state(1, np.uint64)) for n in range(TASKS)]
    run = functools.partial(_run, game, Space.of(game))
    with Crew(search, hill_adaptive, run) as crew:
        results = crew.map([(climbers[0], 1)])
        climbers[: len(results)] = [climber for climber, _ in results]
        while True:
            for climber, made in results:
                ratio, table = climber.best
                if table is not None and search.wants(ratio):
                    if ratio > search.best:
                        search.strategy = functools.partial(lambda t, seed: t.play(game, seed).instance(), table)
                    search.offer(ratio, table.play(game).instance())
                search.count(made)
            if search.done:
                return
            results = crew.map(zip(climbers, crew.shares(_ROUND), strict=True))
            climbers = [climber for climber, _ in results]


def _run(game: Game, space: Space, stop: Array, climber: _Climber, evaluations: int) -> tuple[_Climber, int]:
    for made in range(evaluations):
        if stop[0]:
            return climber, made
        if climber.stalled >= _PATIENCE:
            climber.current, climber.age, climber.stalled, climber.climbs = (0.0, None), 0, 0, climber.climbs + 1
        score, table = climber.current
        if table is None or climber.age < _SAMPLES:
            table = _random_table(space, climber.rng)
        else:
            table = _mutate(space, table, climber.rng)
            while uniform(climber.rng) < 0.35:
                table = _mutate(space, table, climber.rng)
        try:
            ratio = _evaluate(game, table, climber.climbs, score)
        except Stopped:
            return climber, made
        climber.age += 1
        climber.stalled = 0 if ratio > score else climber.stalled + 1
        if ratio > 0 and ratio >= score:
            climber.current = ratio, table
            if ratio > climber.best[0]:
                climber.best = ratio, table
    return climber, evaluations


def _evaluate(game: Game, table: Table, draw: int, above: float) -> float:
    seeds = range(4 * draw, 4 * draw + 4) if game.scheduler.randomized else range(1)
    total = 0.0
    for seed in seeds:
        episode = table.play(game, seed)
        if len(episode.plan):
            total += game.quick_ratio(episode.plan, episode.drain(), above if len(seeds) == 1 else 0.0)
    return total / len(seeds)


def _row(space: Space, rng: Array, like: Row | None = None) -> Row:
    """A random row, or a small change to `like`."""
    array, plan = np.zeros((ROW_BATCHES, COLUMNS), np.int32), np.empty((ROW_BATCHES, 4), np.int64)
    if like is None:
        random_row(space, array, rng)
    else:
        for entry, (need, size, count) in enumerate(like):
            array[entry, :3] = np.searchsorted(space.needs, need), size, count
        mutate_row(space, array, rng)
    return tuple(map(tuple, plan[: write_row(space, array, 0, 1, plan, 0), 1:].tolist()))


def _random_rule(space: Space, rng: Array, row: Row) -> Rule:
    feature = FEATURES[below(rng, len(FEATURES))]
    need = below(rng, len(space.needs))
    most = {"slot": space.horizon, "lag": 8 * space.servers, "held": int(space.most[need])}.get(feature, space.servers)
    return Rule(feature, need, 1 if uniform(rng) < 0.4 else scaled(rng, most), uniform(rng) < 0.5, row)


def _random_table(space: Space, rng: Array) -> Table:
    rules = tuple(_random_rule(space, rng, _row(space, rng)) for _ in range(below(rng, 3)))
    return Table(_row(space, rng) or ((space.servers, 1, 1),), rules, _row(space, rng))


def _mutate(space: Space, table: Table, rng: Array) -> Table:
    rules = list(table.rules)
    move = below(rng, 10 if rules else 5)
    if move < 2:
        return table._replace(opening=_row(space, rng, table.opening))
    if move < 4:
        return table._replace(otherwise=_row(space, rng, table.otherwise))
    place = below(rng, len(rules))
    if move == 4:
        rules.insert(place, _random_rule(space, rng, _row(space, rng, table.otherwise if below(rng, 2) else None)))
    elif move == 5:
        del rules[place]
    elif move == 6:
        rules[place] = _random_rule(space, rng, rules[place].row)
    elif move == 7:
        threshold = rules[place].threshold
        rules[place] = rules[place]._replace(threshold=max(1, threshold + signed(rng, threshold)))
    else:
        rules[place] = rules[place]._replace(row=_row(space, rng, rules[place].row))
    return table._replace(rules=tuple(rules[:MOST_RULES]))
