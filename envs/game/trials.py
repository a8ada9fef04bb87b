"""How a search tries its inputs: by the compiled twin, from remembered decisions, or else by a real run."""

from __future__ import annotations

import contextlib
import math

from envs.game.rules import Game
from envs.inspection.reach import Reach
from envs.plumbing.native.records import Array, Record
from envs.simulation.python import Played
from envs.simulation.recall import Forgotten, Recall

PROBATION = 24
"""So many inputs are tried both ways before remembered decisions are relied on."""


class Trust(Record):
    """How far remembered decisions have agreed with real runs.

    Each line of search keeps its own, so that what it finds does not depend on the worker that it runs in.
    """

    agreed: int
    lost: bool


class Trials:
    """For one scheduler on one number of servers, whatever the horizon. Keep it: it gets quicker as it is used."""

    def __init__(self, game: Game) -> None:
        self._game = game
        self._recalls: dict[bool, list[Recall]] = {}
        """By whether they are strict, one for each outcome of the coins."""
        scheduler = game.scheduler
        seeds = [script for _, script in game.outcomes] if scheduler.randomized else [()]
        in_python = game.twin is None and not game.twins_of_outcomes
        # By its `id` a scheduler could know a job again.
        if in_python and seeds and not scheduler.takes_now and "id" not in Reach(scheduler.code).words:
            with contextlib.suppress(Forgotten):
                self._recalls = {
                    strict: [Recall(scheduler, game.servers, game.online, strict, seed, len(seeds)) for seed in seeds]
                    for strict in (False, True)
                }

    def play(self, plan: Array, trust: Trust, draw: int = 0, most_flow: float = math.inf) -> Played:
        """As `Game.play_mean`, but perhaps by a guess."""
        if not self._recalls or trust.lost:
            return self._game.play_mean(plan, draw, most_flow)
        trusted = trust.agreed >= PROBATION
        guess = None
        with contextlib.suppress(Forgotten):
            guess = self._game.mean_of([recall.play(plan, most_flow) for recall in self._recalls[not trusted]])
        if guess is not None and trusted:
            return guess
        real = self._game.play_mean(plan, draw, most_flow)
        trust.agreed, trust.lost = trust.agreed + 1, guess != real
        return real

    def confirm(self, plan: Array, trust: Trust, most_flow: float) -> bool:
        """Whether `play` is right about this plan. If not, the trust is lost."""
        if not self._recalls or trust.lost or trust.agreed < PROBATION:
            return True
        guess = self.play(plan, trust, 0, most_flow)
        if guess.flow < most_flow and guess != self._game.play_mean(plan, 0, most_flow):
            trust.lost = True
            return False
        return True


class FamilyTrials:
    """`Trials` of a game and its `others`, of which the least flow time counts."""

    def __init__(self, game: Game) -> None:
        self._each = [Trials(member) for member in (game, *game.others)]

    def play(self, plan: Array, trust: Trust, draw: int = 0, most_flow: float = math.inf) -> Played:
        return min(trials.play(plan, trust, draw, most_flow) for trials in self._each)

    def confirm(self, plan: Array, trust: Trust, most_flow: float) -> bool:
        return all(trials.confirm(plan, trust, most_flow) for trials in self._each)
