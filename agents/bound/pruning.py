"""Makes a strategy smaller, at no loss of ratio."""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from collections.abc import Callable

from agents.bound import leads
from agents.bound.backlogs import Backlog, easier, joined, rests
from agents.bound.leads import Leads
from agents.bound.strategy import Answer, Case, Strategy

Offers = dict[Backlog, tuple[int, int]]
"""For each offline backlog that a slot can leave: the highest lead with it, and the place of the one it comes from."""


def pruned(strategy: Strategy, out_of_time: Callable[[], bool] = bool) -> Strategy:
    """Its cases are in the order in which a search by breadth meets them."""
    while True:
        size = _size(strategy)
        for measure in (leads.least_leads, leads.needed_leads):
            strategy = _without_idle_schedules(strategy)
            strategy = _Rebuilder(strategy, measure(strategy)).run()
        if out_of_time() or _size(strategy) >= size:
            return _without_idle_schedules(strategy)


def _size(strategy: Strategy) -> int:
    return sum(len(case.offline) + len(case.answers) for case in strategy.cases)


def _without_idle_schedules(strategy: Strategy) -> Strategy:
    """Without the offline backlogs from which no line goes on."""
    cases = strategy.cases
    uses = dict.fromkeys(strategy.spots(), 0)
    sources = defaultdict(list)
    for start, to in strategy.steps():
        uses[start] += 1
        sources[to].append(start)
    idle = [spot for spot, count in uses.items() if not count and cases[spot[0]].arrive is not None]
    for spot in idle:
        del uses[spot]
        for source in sources[spot]:
            uses[source] -= 1
            idle += [source] * (not uses[source])
    kept = [
        [place for place in range(len(case.offline)) if (number, place) in uses] for number, case in enumerate(cases)
    ]

    def trimmed(case: Case, places: list[int]) -> Case:
        answers = (
            Answer(following, tuple(places.index(sources[place]) for place in kept[following]))
            for following, sources in case.answers
        )
        return case._replace(offline=tuple(case.offline[place] for place in places), answers=tuple(answers))

    return dataclasses.replace(strategy, cases=tuple(map(trimmed, cases, kept)))


class _Rebuilder:
    """Sends each answer to an end, or to a case that is kept anyway, where the lead allows.

    Every new step keeps to the given leads, as the old ones did. So every end still wins, and every cycle still gains.
    """

    def __init__(self, strategy: Strategy, given: Leads) -> None:
        self._strategy, self._given = strategy, given
        self._cases: list[Case] = []
        """Those that are kept. Until its turn comes, each has the answers of the old strategy."""
        self._leads: list[list[int]] = []
        self._by_offline: dict[Backlog, list[int]] = defaultdict(list)
        """The kept cases, by their first offline backlog."""

    def run(self) -> Strategy:
        self._keep_old(0)
        for number, case in enumerate(self._cases):
            if case.arrive is not None:
                self._cases[number] = case._replace(answers=self._answers(case, case.arrive, self._leads[number]))
        return dataclasses.replace(self._strategy, cases=tuple(self._cases))

    def _keep(self, case: Case, its_leads: list[int]) -> int:
        self._by_offline[case.offline[0]].append(len(self._cases))
        self._cases.append(case)
        self._leads.append(its_leads)
        return len(self._cases) - 1

    def _keep_old(self, number: int) -> int:
        case = self._strategy.cases[number]
        return self._keep(case, [self._given[number, place] for place in range(len(case.offline))])

    def _answers(self, case: Case, arrive: Backlog, its_leads: list[int]) -> tuple[Answer, ...]:
        strategy, offers = self._strategy, Offers()
        for place, (offline, lead) in enumerate(zip(case.offline, its_leads, strict=True)):
            offer = lead + leads.fine_gain(strategy, case, offline), place
            for rest in rests(joined(offline, arrive), strategy.servers):
                offers[rest] = max(offer, offers.get(rest, offer))
        possible = rests(joined(case.online, arrive), strategy.online_servers)
        chosen: list[int] = []
        for rest in possible:
            if not any(easier(self._cases[number].online, rest) for number in chosen):
                chosen.append(self._next_case(case, rest, offers))
        for number in list(chosen):
            others = [self._cases[other].online for other in chosen if other != number]
            if all(any(easier(online, rest) for online in others) for rest in possible):
                chosen.remove(number)
        return tuple(
            Answer(number, tuple(offers[held][1] for held in self._cases[number].offline)) for number in chosen
        )

    def _next_case(self, case: Case, rest: Backlog, offers: Offers) -> int:
        """One that is kept, and best an end; or a new end; or else the one that the old strategy had."""
        fitting = [number for held in offers for number in self._by_offline[held] if self._fits(number, rest, offers)]
        if fitting:
            return min(fitting, key=lambda number: (self._cases[number].arrive is not None, number))
        for held, (lead, _) in offers.items():
            end = Case(rest, (held,))
            if lead >= (needed := -leads.fine_gain(self._strategy, end, held)):
                return self._keep(end, [needed])
        old = self._strategy.cases
        return self._keep_old(next(number for number, _ in case.answers if easier(old[number].online, rest)))

    def _fits(self, number: int, rest: Backlog, offers: Offers) -> bool:
        case = self._cases[number]
        wanted = zip(case.offline, self._leads[number], strict=True)
        return all(held in offers and offers[held][0] >= lead for held, lead in wanted) and easier(case.online, rest)
