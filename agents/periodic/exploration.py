"""One task of a round, as a worker runs it: draw random inputs or change leads, and have each of them screened."""

from __future__ import annotations

import contextlib
import random
from typing import NamedTuple

from agents.failures import Kind
from agents.periodic.confirmation import Standard
from agents.periodic.leads import Archive, Lead, NicheSort
from agents.periodic.moves import Mutator
from agents.periodic.samplers import Sampler
from agents.periodic.screening import Screener
from agents.periodic.space import InputSpace
from envs.game.rules import Game
from envs.model.periodic import PeriodicInput
from envs.support.cancellation import Cancelled, CancelToken

_FIRST_SLOTS = (48, 48, 48, 96, 96, 300)
"""The length of a random input's first run is drawn from these. A flaw that waits for a timer needs a long one."""
_MAX_ATTEMPTS = 20
"""So many illegal or repeated inputs in a row count as one evaluation, so that every budget comes to an end."""

# The probabilities with which the next input is chosen.
_P_UNSTABLE = 0.85
"""The parent is an unstable lead, and not a starving one. If there is no such lead, a random input is drawn."""
_P_RANDOM = 0.4
"""A random input is drawn although there is a parent. Most good leads descend from a lucky one."""
_P_BY_LOAD = 0.35
"""The parent is from the niches by load, and not from those by needs."""
_P_CONVERT = {Kind.UNSTABLE: 0.02, Kind.STARVATION: 0.15}
_P_TIGHTEN = {NicheSort.BY_LOAD: 0.2, NicheSort.BY_NEEDS: 0.1}
_P_SIMPLIFY = {NicheSort.BY_LOAD: 0.65, NicheSort.BY_NEEDS: 0.15}
_P_SAME_FIRST_SLOTS = 0.8


class ExplorationTask(NamedTuple):
    seed: str
    max_evaluations: int
    max_seconds: float | None
    leads: list[Lead]
    standard: Standard
    trusts_bursts: bool
    to_screen_again: list[Lead]
    only_polishes: bool
    """Whether all parents are from the niches by load, as at the end of a search."""


class Exploration(NamedTuple):
    leads: list[Lead]
    """Those that are new."""
    evaluations: int
    work: int


def explore(token: CancelToken, game: Game, task: ExplorationTask) -> Exploration:
    rng, archive, space = random.Random(task.seed), Archive(task.leads), InputSpace(game)
    screener = Screener(game, archive, task.standard, task.trusts_bursts, rng)
    proposer = _Proposer(game, space, archive, task.only_polishes, rng)
    timer = CancelToken(task.max_seconds)
    evaluations = 0
    with contextlib.suppress(Cancelled):
        for lead in task.to_screen_again[: task.max_evaluations]:
            screener.screen(lead.periodic, [lead.kind], lead.first_slots, is_free=evaluations == 0)
            evaluations += 1
        while evaluations < task.max_evaluations and not timer.cancelled:
            if proposal := proposer.next_proposal():
                screener.screen(*proposal)
            evaluations += 1
    known = set(task.leads)
    return Exploration([lead for lead in archive.leads if lead not in known], evaluations, screener.work)


class _Proposer:
    def __init__(
        self, game: Game, space: InputSpace, archive: Archive, only_polishes: bool, rng: random.Random
    ) -> None:
        self._space, self._archive, self._only_polishes, self._rng = space, archive, only_polishes, rng
        self._sampler, self._mutator = Sampler(space, game.runner, rng), Mutator(space, rng)
        self._tried = {lead.periodic for lead in archive.leads}

    def next_proposal(self) -> tuple[PeriodicInput, list[Kind], int] | None:
        """Return a new, legal input, the kinds of failure to look for, and the length of its first run."""
        for _ in range(_MAX_ATTEMPTS):
            proposal, kinds, first_slots = self._draw()
            periodic = proposal and self._space.legal_form(proposal)
            if periodic and periodic not in self._tried:
                self._tried.add(periodic)
                return periodic, kinds, first_slots
        return None

    def _draw(self) -> tuple[PeriodicInput | None, list[Kind], int]:
        rng, mutator = self._rng, self._mutator
        kind = Kind.UNSTABLE if rng.random() < _P_UNSTABLE else Kind.STARVATION
        sort = NicheSort.BY_LOAD if self._only_polishes or rng.random() < _P_BY_LOAD else NicheSort.BY_NEEDS
        parent = self._archive.draw(kind, sort, rng)
        if parent is None or (rng.random() < _P_RANDOM and not self._only_polishes):
            return self._sampler.sample(), list(Kind), rng.choice(_FIRST_SLOTS)
        if rng.random() < _P_CONVERT[kind]:
            return mutator.convert(parent), [other for other in Kind if other is not kind], parent.first_slots
        if kind is Kind.UNSTABLE and rng.random() < _P_TIGHTEN[sort]:
            move = mutator.tighten
        elif rng.random() < _P_SIMPLIFY[sort]:
            move = mutator.simplify
        else:
            move = mutator.change
        first_slots = parent.first_slots if rng.random() < _P_SAME_FIRST_SLOTS else rng.choice(_FIRST_SLOTS)
        return move(parent), [kind], first_slots
