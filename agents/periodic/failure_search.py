"""The coordinator of the search: it hands out the tasks of each round, merges the leads, and has the best confirmed.

Tasks share nothing, each has its own random generator, and their results are merged in a fixed order. So with a budget
in evaluations, the result depends on the seed but not on the number of workers.

A confirmation takes as long as thousands of first runs. While the search goes on, confirmations therefore spend a
*credit* of work that exploring earns, and only a lead that is much better than the confirmed ones gets one.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from agents.failures import Failure, Kind
from agents.periodic.confirmation import CONFIRMATION, ORDINARY_FLOW, Outcome, Standard, confirm, outlasts, with_rival
from agents.periodic.exploration import Exploration, ExplorationTask, explore
from agents.periodic.leads import Archive, Lead
from agents.periodic.screening import SCREENING
from agents.search import BudgetShare, Search
from agents.workers.search_pool import SearchPool
from envs.game.rules import Game
from envs.model.periodic import PeriodicInput
from envs.support.cancellation import Cancelled, CancelToken
from envs.support.clock import Stopwatch
from envs.support.errors import SchedulerError

_FIRST_ROUND_EVALUATIONS = 32
_MAX_ROUND_EVALUATIONS = 512
"""The evaluations of each task double from round to round, between these two numbers."""
_MAX_ROUND_SECONDS = 2.0
_POLISHING_SHARE = 0.12
"""The last part of a search, which only lowers the load of the best leads and simplifies them."""
_AGENT_SHARE = 0.8
"""The share of a time limit in which the `periodic` agent explores. The rest is for the final confirmations."""

_INTERIM_GAIN = 0.9
"""While the search goes on, a lead is confirmed only if it costs at most this fraction of the best confirmed one."""
_FAST_DRIFT = 0.1
_PATIENT_EVALUATIONS = 1000
"""For this many evaluations, the first confirmation of instability waits for a lead with at least that drift."""
_FINAL_GAIN = 0.999
"""At the end it is enough that it costs this fraction."""
_SIMPLER = 0.6
"""The simplest lead is confirmed as well if it has at most this fraction of the best one's complexity."""
_FINAL_ROUNDS = 3
"""If a lead is refuted at the end, the next best is tried, up to this many in all."""
_FASTER = 1.5
_CREDIT_PER_WORK = 0.4
_MAX_EXPECTED_FLOW = 50_000_000
"""A lead that would need a run with a greater flow time is not confirmed."""
_FLOW_MARGIN = 2.5
"""A confirmation is given up at this many times its expected flow time."""
_TIME_MARGIN = 0.5
"""With a time limit, a confirmation is begun only if it is expected to take at most this share of the time left."""
_MAX_SCREENING = Standard(backlog=400, age=4000, starved_slots=8000)
"""The standard for screening rises with every late recovery, but not beyond this."""


def periodic(search: Search) -> None:
    """Leave the failures in `search.confirmed`, and their inputs up to the game's horizon in `search.candidates`."""
    with FailureSearch(search, search.game.horizon) as failure_search:
        failure_search.explore_and_finish(1.0 if search.budget.seconds is None else _AGENT_SHARE)


class FailureSearch:
    """Use it in a `with` block. When that ends, the search has a candidate unless it has failed.

    Args:
        search: Is charged for every evaluation, and is told whenever its `confirmed` failures change.
        horizon: The inputs that are offered to the search are cut off after this many slots.
    """

    def __init__(self, search: Search, horizon: int) -> None:
        self._search, self._horizon = search, horizon
        self._pool = SearchPool(search, None, functools.partial(_dispatch, search.game))
        self._leads: dict[Lead, None] = {}
        """Every lead that a task has returned and that has not been dropped, as an ordered set."""
        self._confirmed: dict[Lead, Failure] = {}
        self._refuted: set[tuple[Kind, PeriodicInput]] = set()
        self._to_screen_again: list[Lead] = []
        self._recovery = Standard(0, 0, 0)
        """The furthest that any refuted lead got."""
        self._given_up: list[Lead] = []
        """The unstable leads whose long runs were given up undecided."""
        self._trusts_bursts = True
        self._credit = float(ORDINARY_FLOW)
        self._seconds_per_flow = 0.0
        self._task_numbers = itertools.count()
        self._round_evaluations = _FIRST_ROUND_EVALUATIONS

    def __enter__(self) -> FailureSearch:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        self._pool.close()
        if error_type is not None or self._search.candidates:
            return
        leads = sorted(self._unstable_leads(), key=lambda lead: -lead.drift)
        one_job = PeriodicInput((((self._search.game.need_values[0], 1),),), ((),))  # in case there is no lead
        try:
            for periodic_input in [*(lead.periodic for lead in leads[:1]), one_job]:
                self._offer(periodic_input)
        except SchedulerError as error:
            self._search.failure = self._search.failure or error

    @property
    def suspects_instability(self) -> bool:
        """Whether there is an unstable lead that has not been refuted, be it confirmed or not."""
        return bool(self._given_up or self._unstable_leads())

    def explore(self, share: BudgetShare, only_polishes: bool = False) -> None:
        """Run rounds until `share` is spent."""
        while not share.done:
            counts = self._pool.evaluations_per_task(self._round_evaluations, share.evaluations_left)
            self._round_evaluations = min(_MAX_ROUND_EVALUATIONS, 2 * self._round_evaluations)
            seconds = share.seconds_left
            seconds = self._pool.seconds_per_task(seconds and min(seconds, _MAX_ROUND_SECONDS))
            leads, doubtful, self._to_screen_again = Archive(self._leads).leads, self._to_screen_again, []
            tasks = [
                ExplorationTask(
                    f"{self._search.seed}/{next(self._task_numbers)}", count, seconds, leads, self._screening,
                    self._trusts_bursts, doubtful[index :: len(counts)], only_polishes,
                )
                for index, count in enumerate(counts)
            ]  # fmt: skip
            self._run_round([lead for kind in Kind if (lead := self._next_to_confirm(kind))], tasks)

    def explore_and_finish(self, fraction: float) -> None:
        """Spend this fraction of the whole budget, and then confirm the best and the simplest lead of each kind.

        Confirmations are not charged to a budget in evaluations.
        """
        search = self._search
        self.explore(search.budget_share(fraction * (1 - _POLISHING_SHARE)))
        self.explore(search.budget_share(fraction * _POLISHING_SHARE), only_polishes=True)
        for _ in range(_FINAL_ROUNDS):
            best = [self._final_to_confirm(kind) for kind in Kind]
            simplest = [self._simplest_to_confirm(kind, lead) for kind, lead in zip(Kind, best, strict=True)]
            leads = [lead for lead in best + simplest if lead is not None]
            if not leads or search.token.cancelled or search.failure:
                return
            self._run_round(leads, [])

    def _run_round(self, to_confirm: list[Lead], tasks: list[ExplorationTask]) -> None:
        search, standard = self._search, CONFIRMATION.beyond(self._recovery)
        # The confirmations come first, because they take longest and the other tasks can fill the other workers.
        calls: list[tuple[Any, ...]] = [
            (_confirm, lead, standard, _FLOW_MARGIN * max(ORDINARY_FLOW, self._expected_flow(lead)))
            for lead in to_confirm
        ]
        results = self._pool.map(calls + [(explore, task) for task in tasks])
        for result in results:
            if isinstance(result, Exploration):
                new_leads = [lead for lead in result.leads if (lead.kind, lead.periodic) not in self._refuted]
                self._leads.update(dict.fromkeys(new_leads))
                self._credit += _CREDIT_PER_WORK * result.work
                search.count_evaluations(result.evaluations)
        confirmations = [result for result in results if isinstance(result, _Confirmation)]
        for lead, outcome, flow, seconds in confirmations:
            self._credit -= flow
            if lead.kind is Kind.UNSTABLE and flow >= ORDINARY_FLOW / 4:  # in a shorter run the queue costs little
                self._seconds_per_flow = seconds / flow
            self._record(lead, outcome)
        # Estimating a ratio may have to wait for the compiler, so it comes after the failures have been announced.
        for lead, outcome, _, _ in confirmations:
            if isinstance(outcome, Failure) and search.failure is None:
                self._offer(lead.periodic)

    def _record(self, lead: Lead, outcome: Outcome) -> None:
        if isinstance(outcome, Failure):
            if outlasts(outcome, self._recovery):  # another run of the same round may have recovered later
                self._confirmed[lead] = outcome
                self._publish(lead.kind)
            return
        self._refuted.add((lead.kind, lead.periodic))
        self._leads.pop(lead, None)
        if outcome is None:
            if lead.kind is Kind.UNSTABLE and self._search.game.rival is None:
                self._given_up.append(lead)
            return
        rules_before = self._screening, self._trusts_bursts
        if lead.kind is Kind.UNSTABLE and outcome.backlog < self._screening.backlog:
            self._trusts_bursts = False  # only a burst can have let this lead through
        self._recovery = Standard(*map(max, self._recovery, outcome))
        self._confirmed = {
            each: failure for each, failure in self._confirmed.items() if outlasts(failure, self._recovery)
        }
        self._publish(lead.kind)
        if (self._screening, self._trusts_bursts) != rules_before:
            # Other leads may be false for the same reason, so they must pass the stricter screening too.
            doubtful = [each for each in Archive(self._leads).leads if each.kind is lead.kind]
            self._to_screen_again += sorted((each for each in doubtful if each not in self._confirmed), key=_cost)
            self._leads = {each: None for each in self._leads if each.kind is not lead.kind or each in self._confirmed}

    def _publish(self, kind: Kind) -> None:
        """Give the search the best confirmed failure of this kind, and the simplest if that is much simpler."""
        leads = [lead for lead in self._confirmed if lead.kind is kind]
        before = self._search.confirmed.pop(kind, None)
        if best := self._best_confirmed(kind):
            simpler = sorted((lead for lead in leads if _is_much_simpler(lead, best)), key=_simplicity)
            self._search.confirmed[kind] = [self._confirmed[lead] for lead in (best, *simpler[:1])]
        if self._search.confirmed.get(kind) != before:
            self._search.on_confirmed(kind)

    def _offer(self, periodic_input: PeriodicInput) -> None:
        game = self._search.game
        instance = periodic_input.unroll(game.servers, self._horizon)
        if len(instance):
            releases = instance.releases()
            self._search.offer(game.estimate_ratio(releases, game.runner.expected_cost(releases).flow), instance)

    # Which lead to confirm

    @property
    def _screening(self) -> Standard:
        return Standard(*map(min, SCREENING.beyond(self._recovery), _MAX_SCREENING))

    def _unstable_leads(self) -> list[Lead]:
        return [lead for lead in self._leads if lead.kind is Kind.UNSTABLE]

    def _best_confirmed(self, kind: Kind) -> Lead | None:
        return min((lead for lead in self._confirmed if lead.kind is kind), key=_cost, default=None)

    def _expected_flow(self, lead: Lead) -> float:
        """Predict the flow time of the run that confirms this lead, from the area under a linearly growing queue."""
        if lead.kind is Kind.STARVATION:
            return 0
        standard = CONFIRMATION.beyond(self._recovery)
        slots = max(standard.backlog / lead.jobs_per_slot, standard.age / lead.age_per_slot)
        return max(ORDINARY_FLOW, lead.jobs_per_slot * slots**2 / 2)

    def _confirmable(self, kind: Kind, max_flow: float = math.inf) -> list[Lead]:
        """The unconfirmed leads that can be confirmed within this flow time, and within the time that is left."""
        max_flow = min(max_flow, _MAX_EXPECTED_FLOW)
        if self._seconds_per_flow:
            max_flow = min(max_flow, _TIME_MARGIN * self._search.token.seconds_left / self._seconds_per_flow)
        leads = [lead for lead in self._leads if lead.kind is kind and lead not in self._confirmed]
        return [lead for lead in leads if self._expected_flow(lead) <= max(0, max_flow)]

    def _next_to_confirm(self, kind: Kind) -> Lead | None:
        best = self._best_confirmed(kind)
        if best is None and kind is Kind.UNSTABLE:
            # The fastest growth is the quickest to confirm or to refute, and makes jobs old soonest.
            leads = self._confirmable(kind, self._credit + ORDINARY_FLOW)
            if self._search.evaluations < _PATIENT_EVALUATIONS:
                leads = [lead for lead in leads if lead.drift >= _FAST_DRIFT]
            return max(leads, key=lambda lead: lead.drift, default=None)
        leads = self._confirmable(kind, self._credit)
        return min(
            (lead for lead in leads if best is None or lead.cost < _INTERIM_GAIN * best.cost), key=_cost, default=None
        )

    def _final_to_confirm(self, kind: Kind) -> Lead | None:
        best, leads = self._best_confirmed(kind), self._confirmable(kind)
        if self._given_up and kind is Kind.UNSTABLE:
            # The next best lead is usually much like the one that grew too slowly, so ask for clearly faster growth.
            leads = [lead for lead in leads if lead.drift >= _FASTER * self._given_up[-1].drift]
        if best is None and kind is Kind.UNSTABLE:
            return min(leads, key=self._expected_flow, default=None)
        return min(
            (lead for lead in leads if best is None or lead.cost < _FINAL_GAIN * best.cost), key=_cost, default=None
        )

    def _simplest_to_confirm(self, kind: Kind, best: Lead | None) -> Lead | None:
        best = best or self._best_confirmed(kind)
        confirmed = [lead for lead in self._confirmed if lead.kind is kind]
        leads = [lead for lead in confirmed + self._confirmable(kind) if best and _is_much_simpler(lead, best)]
        simplest = min(leads, key=_simplicity, default=None)
        return None if simplest in self._confirmed else simplest


class _Confirmation(NamedTuple):
    lead: Lead
    outcome: Outcome
    flow: int
    seconds: float


def _dispatch(game: Game, token: CancelToken, function: Callable[..., Any], *arguments: Any) -> Any:
    return function(token, game, *arguments)


def _confirm(token: CancelToken, game: Game, lead: Lead, standard: Standard, max_flow: float) -> _Confirmation | None:
    stopwatch = Stopwatch()
    try:
        outcome, flow = confirm(game.runner, lead.kind, lead.periodic, standard, max_flow, token)
        if isinstance(outcome, Failure) and game.rival_runner is not None:
            outcome = with_rival(outcome, game.rival_runner, token)
    except Cancelled:
        return None
    return _Confirmation(lead, outcome, flow, stopwatch.elapsed)


def _cost(lead: Lead) -> float:
    return lead.cost


def _simplicity(lead: Lead) -> float:
    """Like `Lead.cost`, but an input half as complex may have nearly three times the load. Lower is better."""
    return lead.load * lead.complexity**1.5


def _is_much_simpler(lead: Lead, best: Lead) -> bool:
    """Whether the lead is worth showing beside the best one. Starvation at load 1 is too common to be."""
    return (
        lead.complexity <= _SIMPLER * best.complexity
        and lead.load > best.load
        and (lead.kind is Kind.UNSTABLE or lead.load < 1)
    )
