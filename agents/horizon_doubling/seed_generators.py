"""Seed generators: functions that make a promising input for any horizon, each from an agent other than `hill`.

    exact          Repeats the cycle of the worst lasso that a small exhaustive search found.
    hill-adaptive  Plays the best rule table that a short search found.
    universal      Plays the universal construction.
    rare-job       Makes the best member of a generic family, in which a rare job interrupts a stream at full load.
    periodic       Repeats the cycle of an input on which the scheduler was found to be unstable.

The searches for `exact`, `hill-adaptive` and `rare-job` are run once, at the shortest horizon. The functions that take
a token and a `StageContext` are called in a worker, through `IslandModel.call_in_workers`.
"""

from __future__ import annotations

import contextlib
import dataclasses
import functools
from collections.abc import Callable
from typing import NamedTuple

from agents.budget import Budget
from agents.constructions import rare_job
from agents.constructions.universal import universal
from agents.exact.analysis import ExactAnalysis, PotentialTable
from agents.exact.deepening import SchedulerRefused, analyse
from agents.failures import Failure
from agents.hill.adaptive.agent import TableClimber
from agents.hill.adaptive.rule_table import RuleTable
from agents.hill.worker import StageContext
from agents.search import Search, ignore_progress
from envs.game.rules import Game
from envs.model.periodic import PeriodicInput
from envs.model.releases import releases_from_rows
from envs.support.cancellation import Cancelled, CancelToken
from envs.support.errors import InputError
from envs.support.native.prng import new_prng
from envs.support.native.records import Array

# The limits of the exhaustive search, which is only a small part of an assessment.
_MAX_GIGABYTES = 0.3
_MAX_STATES = 500_000
_EVALUATIONS_PER_GIGABYTE = 500_000
"""A budget in evaluations must not depend on the clock, so it is converted to a limit on memory at this rate."""


class SeedGenerator(NamedTuple):
    name: str
    """The agent that it comes from."""
    releases_for: Callable[[Game], Array]
    """Returns an input for the game's horizon. It is sent to worker processes, so it must be picklable."""


class ExhaustiveOutcome(NamedTuple):
    """The result of the exhaustive search within the largest caps that it finished, or the reason why there is none."""

    analysis: ExactAnalysis | None
    refusal: str = ""

    @property
    def seed_generator(self) -> SeedGenerator | None:
        if self.analysis is None:
            return None
        return SeedGenerator("exact", functools.partial(_unroll_worst_lasso, self.analysis))


def run_exhaustive_search(token: CancelToken, context: StageContext, budget: Budget) -> ExhaustiveOutcome:
    """Run the search of `exact` within small limits.

    It always uses jobs of size 1 and compares with the optimum, even if the game has sizes or a rival. Its ratio then
    says nothing about the game, but its worst input may still be a good start.
    """
    game = dataclasses.replace(context.game, max_size=1)
    gigabytes = _MAX_GIGABYTES
    if budget.evaluations:
        gigabytes = min(gigabytes, budget.evaluations / _EVALUATIONS_PER_GIGABYTE)
    try:
        analysis = analyse(game, Budget(budget.seconds, gigabytes=gigabytes), None, None, ignore_progress, _MAX_STATES)
    except SchedulerRefused as refusal:
        return ExhaustiveOutcome(None, f"the scheduler {refusal.reason}")
    except (Cancelled, InputError):  # out of time or memory
        return ExhaustiveOutcome(None, "the exhaustive search did not finish even within small caps")
    # The proof is large and is not needed here, so it is not sent back from the worker.
    return ExhaustiveOutcome(dataclasses.replace(analysis, proof=PotentialTable([])))


def _unroll_worst_lasso(analysis: ExactAnalysis, game: Game) -> Array:
    """Return the lasso's prefix and repetitions of its cycle, cut off at the game's horizon."""
    repetitions = game.horizon // len(analysis.worst_input.cycle) + 1
    releases = analysis.worst_input.unroll(game.servers, repetitions).releases()
    return releases[releases["slot"] <= game.horizon]


def search_rule_tables(
    token: CancelToken, context: StageContext, budget: Budget, seed: int
) -> tuple[SeedGenerator | None, int]:
    """Run one climber of `hill-adaptive`. Return a generator for its best table, if any, and the evaluations made."""
    climber = TableClimber(new_prng(seed, 0))
    timed_token = CancelToken(budget.seconds)  # created in the scope of `token`, and so cancelled with it
    evaluations = 0
    with contextlib.suppress(Cancelled):
        while evaluations != budget.evaluations and not timed_token.cancelled:
            climber.step(context.game, context.space)
            evaluations += 1
    if climber.best.table is None:
        return None, evaluations
    return SeedGenerator("hill-adaptive", functools.partial(_play_rule_table, climber.best.table)), evaluations


def _play_rule_table(table: RuleTable, game: Game) -> Array:
    return table.play(game).releases


def search_rare_jobs(token: CancelToken, context: StageContext, budget: Budget) -> SeedGenerator | None:
    with contextlib.suppress(Cancelled):
        if member := rare_job.best_member(context.game, CancelToken(budget.seconds)):
            return SeedGenerator("rare-job", member.releases_for)
    return None


def repeating(failure: Failure) -> SeedGenerator:
    return SeedGenerator("periodic", functools.partial(_unroll, failure.periodic))


def _unroll(periodic: PeriodicInput, game: Game) -> Array:
    return periodic.unroll(game.servers, game.horizon).releases()


def play_universal(game: Game) -> Array:
    """Return the best input of the universal construction in this game, or an empty input if it gives none."""
    search = Search(game)
    universal(search)
    if not search.candidates:
        return releases_from_rows([])
    _, instance = search.candidates[0]
    return instance.releases()


def evaluate_generator(generator: SeedGenerator, game: Game) -> tuple[float, Array]:
    """Return the estimated ratio of the generator's input for this game, and that input within the limit on the load.

    The ratio is 0 if the input is empty or the work is cancelled.
    """
    with contextlib.suppress(Cancelled):
        releases = game.admitted(generator.releases_for(game))
        if len(releases):
            return game.estimate_ratio(releases, game.runner.expected_cost(releases).flow), releases
    return 0.0, releases_from_rows([])


def evaluate_generator_in_worker(
    token: CancelToken, context: StageContext, generator: SeedGenerator
) -> tuple[float, Array]:
    """This is `evaluate_generator` with the signature that `IslandModel.call_in_workers` requires."""
    return evaluate_generator(generator, context.game)
