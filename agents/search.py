"""The interface between an agent and its caller. The package's docstring has a complete example of an agent.

The caller creates a `Search` with a game and a budget, and passes it to the agent. The agent tries inputs until it has
no more or the search is `done`. The search keeps the few best as `candidates`, which the caller then scores.

An agent can report an input in three ways:

- `evaluate` runs the scheduler on it, estimates its ratio and counts one evaluation;
- `evaluate_with_schedule` does the same for an input for which the agent has its own offline schedule;
- `offer` takes a ratio that the agent has estimated itself, perhaps in a worker. The agent must then also
  call `count_evaluations`.

The ratios here only steer the search and rank the candidates. None of them is given as a result: the caller simulates
the candidates again and has the oracle schedule them. So a fault in an agent cannot overstate a ratio.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from agents.budget import Budget
from agents.failures import Failure, Kind
from envs.game.rules import Game
from envs.model.jobs import Instance
from envs.model.schedule import Schedule
from envs.support.cancellation import CancelToken
from envs.support.native.records import Array
from envs.support.text import counted

MAX_CANDIDATES = 4
_UNLIMITED = 1 << 62
"""A number of evaluations that no search reaches."""


class Progress(NamedTuple):
    """A report on long work. `share` is the fraction of the budget that is used, from 0 to 1, if that is known."""

    text: str
    share: float | None = None


Reporter = Callable[[Progress], None]


def ignore_progress(progress: Progress) -> None:
    """The `Reporter` for a caller that wants no reports."""


@dataclass
class Search:
    """What an agent is given for one run, and what it has found. The time limit counts from this object's creation."""

    game: Game
    budget: Budget = field(default_factory=Budget)
    seed: int = 0
    """The agent must derive all its random draws from this, so that a search can be repeated."""
    start: Instance | None = None
    """An input from which the user wants the search to begin. An agent may ignore it."""
    report: Reporter = ignore_progress
    evaluations: int = 0
    """The number made so far."""
    candidates: list[tuple[float, Instance]] = field(default_factory=list)
    """The best inputs so far with their estimated ratios, the best first. No two have the same ratio."""
    schedule: Schedule | None = None
    """The agent's own offline schedule for the best input, if it has one. The oracle then does at least as well."""
    adaptive_input: Callable[[int], Instance] | None = None
    """Set by an adaptive agent. It takes a seed for the scheduler, and returns the input that the agent then plays."""
    failure: Exception | None = None
    """The error that ended the search early, if any. The candidates found before it remain valid."""
    confirmed: dict[Kind, list[Failure]] = field(default_factory=dict)
    """Set by the `periodic` agent: the best failure of each kind, and after it a much simpler one if there is one."""
    on_confirmed: Callable[[Kind], None] = lambda kind: None
    """That agent calls this as soon as it has changed an entry of `confirmed`, or removed one."""

    def __post_init__(self) -> None:
        self.token = CancelToken(self.budget.seconds)

    @property
    def best_ratio(self) -> float:
        """The highest estimated ratio so far, or 0 if there is no candidate."""
        return self.candidates[0][0] if self.candidates else 0.0

    @property
    def evaluations_left(self) -> int:
        """The number of evaluations that may still be made. It is huge if the budget does not limit them."""
        return _UNLIMITED if self.budget.evaluations is None else self.budget.evaluations - self.evaluations

    @property
    def share_of_budget_used(self) -> float:
        """The fraction of the time or of the evaluations that has been used, whichever is greater."""
        return min(1.0, max(self.token.share_of_time_used, self.evaluations / (self.budget.evaluations or math.inf)))

    @property
    def done(self) -> bool:
        """Whether the agent should return, because the budget is spent, or after an interrupt or a failure."""
        return self.evaluations_left <= 0 or self.token.cancelled or self.failure is not None

    def budget_share(self, fraction: float = 1.0, max_evaluations: int = _UNLIMITED) -> BudgetShare:
        """Return the limits for a phase of the search that starts now and may use this fraction of the whole budget."""
        evaluations = max_evaluations
        if self.budget.evaluations is not None:
            evaluations = min(evaluations, math.ceil(fraction * self.budget.evaluations))
        time_limit = None
        if self.budget.seconds is not None:
            time_limit = self.token.elapsed + fraction * self.budget.seconds
        return BudgetShare(self, self.evaluations + evaluations, time_limit)

    def evaluate(self, releases: Array) -> float:
        """Evaluate an input, keep it if it is among the best, and return its estimated ratio.

        Jobs that would pass the game's limit on the load are dropped first. Breaking any other rule of the game raises
        `ValueError`.
        """
        self.game.check(releases)
        releases = self.game.admitted(releases)
        ratio = 0.0
        if len(releases):
            ratio = self.game.estimate_ratio(releases, self.game.runner.expected_cost(releases).flow)
        self.offer(ratio, self.game.instance(releases))
        self.count_evaluations()
        return ratio

    def evaluate_with_schedule(self, schedule: Schedule) -> None:
        """Evaluate the input of an offline schedule against that schedule, and keep it if it is among the best."""
        ratio = self.game.runner.expected_cost(schedule.instance.releases()).flow / schedule.flow
        if ratio > self.best_ratio:
            self.schedule = schedule
        self.offer(ratio, schedule.instance)
        self.count_evaluations()

    def would_keep(self, ratio: float) -> bool:
        """Whether an input with this ratio would become a candidate. Asking first can save building the input."""
        if len(self.candidates) == MAX_CANDIDATES and ratio <= self.candidates[-1][0]:
            return False
        return all(ratio != other for other, _ in self.candidates)

    def offer(self, ratio: float, instance: Instance) -> None:
        """Keep the input if its ratio is among the best. This counts no evaluation."""
        if len(instance) and self.would_keep(ratio):
            ranked = sorted([*self.candidates, (ratio, instance)], key=lambda candidate: -candidate[0])
            self.candidates = ranked[:MAX_CANDIDATES]

    def count_evaluations(self, evaluations: int = 1) -> None:
        """Charge evaluations to the budget, and report the progress. With 0 it only reports."""
        self.evaluations += evaluations
        # The ratio is a lower bound, so it is rounded down.
        status = f"best ratio {math.floor(self.best_ratio * 1e4) / 1e4:.4f}" if self.candidates else "no ratio yet"
        self.report(Progress(f"{status} after {counted(self.evaluations, 'input')}", self.share_of_budget_used))


class BudgetShare(NamedTuple):
    """The part of a search's budget that one phase may use. It also ends when the whole search does."""

    search: Search
    evaluation_limit: int
    """The value of `search.evaluations` at which the phase ends."""
    time_limit: float | None
    """The value of `search.token.elapsed` at which it ends, if the search has a time limit."""

    @property
    def evaluations_left(self) -> int:
        """The number of evaluations that the phase may still make."""
        return max(0, min(self.search.evaluations_left, self.evaluation_limit - self.search.evaluations))

    @property
    def seconds_left(self) -> float | None:
        """The time that the phase has left, or None if there is no limit."""
        if self.time_limit is None:
            return None
        token = self.search.token
        return max(0.0, min(token.seconds_left, self.time_limit - token.elapsed))

    @property
    def done(self) -> bool:
        """Whether the phase should end."""
        return self.search.done or self.evaluations_left == 0 or self.seconds_left == 0


Agent = Callable[[Search], None]
