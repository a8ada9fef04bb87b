"""The leads along a strategy's lines, and from them the highest ratio that it forces."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

from agents.bound.backlogs import Backlog
from agents.bound.graph import SCALE, TOLL
from agents.bound.strategy import Case, Spot, Strategy

FINE = 1 << 24
"""Leads are counted in parts this fine, and each slot costs one part. A cycle that gains nothing then shows as a loss,
while a line that ends has too few slots to lose a whole unit."""
_ANY_LEAD = FINE << 60
_START = (0, 0)

Leads = dict[Spot, int]


class _Cycle(Exception):
    """Its spots are the arguments."""


def fine_gain(strategy: Strategy, case: Case, offline: Backlog) -> int:
    """A case that ends the input gets back the parts that the slots have cost."""
    return FINE * strategy.gain(case, offline) + (FINE - 1 if case.arrive is None else -1)


def _gains(strategy: Strategy) -> Leads:
    cases = strategy.cases
    return {
        (case, place): fine_gain(strategy, cases[case], cases[case].offline[place]) for case, place in strategy.spots()
    }


def least_leads(strategy: Strategy) -> Leads:
    """The least with which any line comes to each spot."""
    return _forwards(strategy, _gains(strategy))[0]


def needed_leads(strategy: Strategy) -> Leads:
    """The least that each spot needs to win. It is far below any real lead where no line ends."""
    gains = _gains(strategy)
    to_come = {spot: gain if strategy.cases[spot[0]].arrive is None else _ANY_LEAD for spot, gain in gains.items()}
    _lower(to_come, [(to, start, gains[start]) for start, to in reversed([*strategy.steps()])])
    return {spot: -gain for spot, gain in to_come.items()}


def whole_leads(strategy: Strategy) -> list[list[int]]:
    """`least_leads` in whole units, for each case. One that no line comes to has 0."""
    leads = least_leads(strategy) if strategy.cases else {}
    return [
        [-(-leads.get((number, place), 0) // FINE) for place in range(len(case.offline))]
        for number, case in enumerate(strategy.cases)
    ]


def _forwards(strategy: Strategy, gains: Leads) -> tuple[Leads, dict[Spot, Spot]]:
    leads = {_START: 0}
    return leads, _lower(leads, [(start, to, gains[start]) for start, to in strategy.steps()])


def _lower(values: Leads, steps: list[tuple[Spot, Spot, int]]) -> dict[Spot, Spot]:
    """Bellman and Ford's shortest paths, in `values`; the spot before each on its path. Raises for a negative cycle."""
    before: dict[Spot, Spot] = {}
    lowered = True
    while lowered:
        lowered = False
        for start, to, gain in steps:
            if start in values and (to not in values or values[start] + gain < values[to]):
                values[to], before[to], lowered = values[start] + gain, start, True
        _refuse_cycles(before)
    return before


def _refuse_cycles(before: dict[Spot, Spot]) -> None:
    walks: dict[Spot, Spot] = {}
    for first in before:
        spot = first
        while spot in before and spot not in walks:
            walks[spot], spot = first, before[spot]
        if spot in before and walks[spot] == first and first in walks:
            raise _Cycle(*_back_from(spot, before))


def _back_from(last: Spot, before: dict[Spot, Spot]) -> Iterator[Spot]:
    """To the start, or once round a cycle."""
    spot = last
    yield spot
    while spot in before and before[spot] != last:
        spot = before[spot]
        yield spot


def _ratio_along(strategy: Strategy, spots: Iterable[Spot]) -> Fraction:
    cases = strategy.cases
    online, offline = zip(
        *(strategy.costs(cases[case], cases[case].offline[place]) for case, place in spots), strict=True
    )
    return Fraction(sum(online), sum(offline))


def _tighter(strategy: Strategy) -> Fraction:
    """The ratio of the line that ends with the least lead; or, if a cycle gains nothing, a `TOLL` below that's."""
    gains = _gains(strategy)
    try:
        leads, before = _forwards(strategy, gains)
    except _Cycle as cycle:
        return Fraction(math.ceil(_ratio_along(strategy, cycle.args) * SCALE) - TOLL, SCALE)
    ends = [spot for spot in leads if strategy.cases[spot[0]].arrive is None]
    worst = min(ends, key=lambda spot: leads[spot] + gains[spot], default=None)
    return strategy.ratio if worst is None else _ratio_along(strategy, _back_from(worst, before))


def at_its_best(strategy: Strategy) -> Strategy:
    """With the highest ratio that its cases force, by Dinkelbach's method from above."""
    costs = [strategy.costs(case, offline) for case in strategy.cases for offline in case.offline]
    trial = dataclasses.replace(strategy, ratio=Fraction(max(online for online, _ in costs) + 1))
    while (ratio := _tighter(trial)) < trial.ratio:
        if ratio <= strategy.ratio:
            return strategy
        trial = dataclasses.replace(strategy, ratio=ratio)
    return trial
