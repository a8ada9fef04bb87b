"""One chain's turn in a round, as a worker takes it."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agents.hill import tuning
from agents.hill.chain import BEST, SCOUTED, Chain
from agents.hill.climb import climb_against, judge, note, propose, take
from agents.hill.genome import Genome
from agents.hill.scout import scout
from agents.hill.stages import Ground
from agents.workers.stopping import Stop
from envs.plumbing import heartbeat
from envs.plumbing.clock import Deadline
from envs.plumbing.native.dice import below
from envs.plumbing.native.records import Array, after_travel

_BETWEEN_LOOKS_AT_THE_CLOCK = 16


class Orders(NamedTuple):
    evaluations: int
    seconds: float | None = None
    starts: Sequence[Genome] = ()
    """If there are any, these are tried, and nothing else."""
    insists: bool = False
    """Whether one input is tried however long that takes."""
    scouts: bool = False


def take_turn(stop: Stop, ground: Ground, chain: Chain, orders: Orders) -> tuple[Chain, int]:
    """The chain afterwards, and the evaluations made."""
    turn = _Turn(stop, ground, after_travel(chain), orders)
    before = turn.chain.pool.scores[BEST]
    with contextlib.suppress(heartbeat.Stopped), heartbeat.listening(turn.heed):
        turn.take()
    with contextlib.suppress(heartbeat.Stopped):
        if turn.chain.pool.scores[BEST] > before and not stop.requested:
            turn.confirm()
    return turn.chain, turn.made


class _Turn:
    def __init__(self, stop: Stop, ground: Ground, chain: Chain, orders: Orders) -> None:
        self.chain, self.made = chain, 0
        self._stop, self._ground, self._orders = stop, ground, orders
        self._deadline = Deadline(orders.seconds)
        self._plan = chain.trial.room_for_plan(ground.space)

    @property
    def _out_of_time(self) -> bool:
        return (
            (self.made > 0 or not self._orders.insists) and self._orders.seconds is not None and self._deadline.passed
        )

    @property
    def _over(self) -> bool:
        return self.made >= self._orders.evaluations or self._stop.requested or self._out_of_time

    def heed(self, slot: int) -> None:
        """End a long run once the turn is over."""
        if self._stop.requested or (slot % _BETWEEN_LOOKS_AT_THE_CLOCK == 0 and self._out_of_time):
            raise heartbeat.Stopped

    def take(self) -> None:
        orders = self._orders
        for start in itertools.takewhile(lambda _: not self._over, orders.starts):
            self._try(after_travel(start))
        if orders.scouts and not self._over:
            self._scout()
        while not orders.starts and not self._over:
            self._climb()

    def _climb(self) -> None:
        game, space, _, _ = self._ground
        chain, plan = self.chain, self._plan
        if game.twin is not None and game.rival is None and not game.others:
            count = min(self._orders.evaluations - self.made, _BETWEEN_LOOKS_AT_THE_CLOCK)
            self.made += climb_against(game.twin, space, chain, plan, count, self._stop)
        else:
            written = plan[: propose(space, chain, plan)]
            judge(space, chain, written, *self._play(written, chain.climb.flow))

    def _try(self, genome: Genome) -> float:
        """Note an input that comes from outside the climb; its ratio."""
        space, chain = self._ground.space, self.chain
        written = self._plan[: take(space, chain, genome, self._plan)]
        if not len(written):
            self.made += 1
            return 0.0
        return note(space, chain, written, *self._play(written, chain.climb.best_flow))

    def _play(self, plan: Array, usual_flow: float) -> tuple[float, float, float, float]:
        """The flow time and the volume left, of the scheduler and then of the rival, which are 0 if there is none.

        A run costs as much as its flow time, so one far above the usual is cut short, and counts as what it reached.
        """
        _, _, trials, rivals_trials = self._ground
        trust = self.chain.trust
        most_flow = tuning.FREE_FLOW + tuning.FLOW_FACTOR * usual_flow
        flow, left = trials.play(plan, trust, self.chain.climb.number, most_flow)  # one climb, one set of coins
        rivals_flow, rivals_left = rivals_trials.play(plan, trust) if rivals_trials else (0, 0)
        self.made += 1
        return float(flow), float(left), float(rivals_flow), float(rivals_left)

    def _scout(self) -> None:
        """Keep the best of the scout's inputs for a later climb."""
        chain, evaluations = self.chain, self._orders.evaluations
        rng = np.random.default_rng(below(chain.dice, 1 << 52))
        inputs = scout(self._ground.game, tuning.SCOUTED_SLOTS * evaluations, rng, chain.trial)
        for genome in itertools.islice(inputs, 2 + evaluations // tuning.EVALUATIONS_PER_SCOUTED_INPUT):
            if (ratio := self._try(genome)) > chain.pool.scores[SCOUTED]:
                chain.pool.put(SCOUTED, genome, ratio)
            if self._over:
                return

    def confirm(self) -> None:
        """Run the chain's best input for real, unless that takes long. If its score was a wrong guess, start anew."""
        _, space, trials, rivals_trials = self._ground
        plan = self.chain.pool.get(BEST).plan(space)
        sides = filter(None, (trials, rivals_trials))
        if not all(side.confirm(plan, self.chain.trust, tuning.MOST_CONFIRMED_FLOW) for side in sides):
            self.chain.forget()
