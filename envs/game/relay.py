"""An episode in which two schedulers take turns. It is for practice: its ratio is that of neither."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Iterable

from envs.game.episode import Episode
from envs.game.players import Arrivals, arrivals_of, has_cleared, player_of
from envs.game.rules import Game


class Relay(Episode):
    """The games differ only in their scheduler. After each of the rising slots in `changes`, the other takes over.

    It starts afresh, and the waiting jobs reach it as arrivals. So each sees only what a real input could show it.
    """

    def __init__(self, first: Game, second: Game, changes: Iterable[int], seed: int = 0) -> None:
        super().__init__(first, seed)
        self._games = deque((first, second))
        self._changes = deque(changes)
        self._earlier_flow = 0

    @property
    def flow(self) -> int:
        return self._earlier_flow + super().flow

    def drain(self) -> int:
        return self._earlier_flow + super().drain()

    def _serve(self, arrivals: Arrivals, slots: int, watch: bool) -> tuple[int, bool]:
        if self._changes and self._changes[0] == self.slot:
            return self._hand_over(arrivals, watch)
        return super()._serve(arrivals, min(slots, self._changes[0] - self.slot) if self._changes else slots, watch)

    def _hand_over(self, arrivals: Arrivals, watch: bool) -> tuple[int, bool]:
        """Play one slot, as the first of the other scheduler."""
        held = self.backlog.copy()
        waiting = [(*kind, len(list(jobs))) for kind, jobs in itertools.groupby(self._player.waiting())]
        self._changes.popleft()
        self._games.rotate()
        self._earlier_flow = self.flow
        self._player = player_of(self._games[0], self.seed + self.slot)
        self._player.play(arrivals_of((*waiting, *arrivals.batches)), 1, False)
        return 1, watch and has_cleared(held, self.queues)
