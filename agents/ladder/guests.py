"""The agents beside hill climbing. Each finds a *guest*: a way to make an input for any horizon.

The functions that take a `Ground` run in a worker.
"""

from __future__ import annotations

import contextlib
import dataclasses
import functools
from collections.abc import Callable
from typing import NamedTuple

from agents.budget import Budget
from agents.constructions.universal import universal
from agents.exact.analysis import Analysis, Proof
from agents.exact.ascent import Refused, analyse
from agents.hill.adaptive import Climber
from agents.hill.rules import Table
from agents.hill.stages import Ground
from agents.search import Progress, Search
from agents.workers.stopping import Stop
from envs.game.rules import Game
from envs.model.plans import plan_of
from envs.plumbing import heartbeat
from envs.plumbing.clock import Deadline
from envs.plumbing.errors import InputError
from envs.plumbing.native.dice import new_dice
from envs.plumbing.native.records import Array

_MOST_GIGABYTES, _MOST_STATES = 0.3, 500_000
_EVALUATIONS_PER_GIGABYTE = 500_000
"""With a budget in evaluations, memory is what ends the exhaustive search."""


class Guest(NamedTuple):
    name: str
    plan_for: Callable[[Game], Array]


class Exhausted(NamedTuple):
    """The exhaustive search within the largest caps that it finished, or else why there is none."""

    analysis: Analysis | None
    refusal: str = ""

    @property
    def guest(self) -> Guest | None:
        if self.analysis is None:
            return None
        return Guest("exact", functools.partial(_unrolled, self.analysis))


def exhaust(stop: Stop, ground: Ground, budget: Budget) -> Exhausted:
    """For jobs of size 1 against the optimum, whatever the game. Its worst input may serve as a start in any."""
    game = dataclasses.replace(ground.game, max_size=1)
    gigabytes = min(_MOST_GIGABYTES, (budget.evaluations or _EVALUATIONS_PER_GIGABYTE) / _EVALUATIONS_PER_GIGABYTE)

    def heed(_: Progress) -> None:
        if stop.requested:
            raise heartbeat.Stopped

    try:
        analysis = analyse(game, Budget(budget.seconds, gigabytes=gigabytes), None, None, heed, _MOST_STATES)
    except Refused as refusal:
        return Exhausted(None, f"the scheduler {refusal.reason}")
    except (heartbeat.Stopped, InputError):  # out of time or memory
        return Exhausted(None, "the exhaustive search did not finish even within small caps")
    return Exhausted(dataclasses.replace(analysis, proof=Proof([])))


def _unrolled(analysis: Analysis, game: Game) -> Array:
    plan = analysis.worst.unroll(game.servers, game.horizon // len(analysis.worst.cycle) + 1).plan()
    return plan[plan["slot"] <= game.horizon]


def climb_tables(stop: Stop, ground: Ground, budget: Budget, seed: int) -> tuple[Guest | None, int]:
    """The best rule table, and the evaluations made."""
    climber, deadline = Climber(new_dice(seed, 0)), Deadline(budget.seconds)
    made = 0
    with contextlib.suppress(heartbeat.Stopped):
        while made != budget.evaluations and not deadline.passed and not stop.requested:
            climber.step(ground.game, ground.space)
            made += 1
    table = climber.best.table
    return table and Guest("hill-adaptive", functools.partial(_by_table, table)), made


def _by_table(table: Table, game: Game) -> Array:
    return table.play(game).plan


def by_universal(game: Game) -> Array:
    universal(search := Search(game))
    return search.finalists[0][1].plan() if search.finalists else plan_of([])


def visit(stop: Stop, ground: Ground, guest: Guest) -> tuple[float, Array]:
    """The guest's estimated ratio at the ground's horizon, and its input."""
    return played(guest, ground.game)


def played(guest: Guest, game: Game) -> tuple[float, Array]:
    with contextlib.suppress(heartbeat.Stopped):
        if len(plan := game.admitted(guest.plan_for(game))):
            return game.quick_ratio(plan, game.play_mean(plan).flow), plan
    return 0.0, plan_of([])
