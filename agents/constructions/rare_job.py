"""A generic family of inputs for schedulers that are stable, but whose ratio still grows like the square root of time.

The first half of such an input is a stream of one type of job at full load, in which a job of another type comes once
every g slots. Many schedulers serve that rare job by itself and waste the other servers. They stop doing so only when
the queue is so long that it holds several rare jobs, so the backlog settles at about g slots of work. Getting there
takes about g² slots, and g is therefore chosen in proportion to the square root of the horizon. An offline schedule
lets a few rare jobs wait and serves them together. The second half is a stream at full load that sustains the backlog.

No one periodic input shows this, because each g gives a bounded backlog. `best_member` finds the types of job by trial.
"""

from __future__ import annotations

import dataclasses
import itertools
import math
from typing import NamedTuple

from envs.game.rules import Game
from envs.model.periodic import JobType
from envs.model.releases import releases_from_rows
from envs.support.cancellation import CancelToken
from envs.support.native.records import Array

_MAX_JOBS_PER_SLOT = 16
_MAX_NEEDS = 5
_TRIAL_SLOTS = 256
_TRIAL_GAP = 24
_TRIAL_HORIZON = 1024
_PAIRS_KEPT = 3
_GAP_FACTORS = (0.35, 0.7)


class RareJobInput(NamedTuple):
    """One member of the family, which has an input for every horizon."""

    stream: JobType
    rare: JobType
    sustaining: JobType
    gap_factor: float
    """The gap is this times the square root of the horizon."""

    def releases_for(self, game: Game) -> Array:
        gap = max(2, round(self.gap_factor * math.sqrt(game.horizon)))
        return _releases(game, self, gap, game.horizon // 2, game.horizon)


def best_member(game: Game, token: CancelToken) -> RareJobInput | None:
    """Try each pair of job types briefly. Return the member with the highest ratio, or None if none leaves a backlog.

    Raises `Cancelled` if the token is.
    """
    needs = game.need_values
    if len(needs) > _MAX_NEEDS:
        needs = tuple(sorted({needs[round(step * (len(needs) - 1) / (_MAX_NEEDS - 1))] for step in range(_MAX_NEEDS)}))
    types = sorted(itertools.product(needs, {1, min(2, game.max_size), game.max_size}))
    streams = [(need, size) for need, size in types if need * _MAX_JOBS_PER_SLOT >= game.servers and size == 1]

    backlogs = {}
    for stream, rare in itertools.product(streams, types):
        if stream != rare:
            token.raise_if_cancelled()
            releases = game.admitted(
                _releases(game, RareJobInput(stream, rare, stream, 0), _TRIAL_GAP, _TRIAL_SLOTS, _TRIAL_SLOTS)
            )
            if len(releases):
                # A scheduler that wastes nothing may still hold the last rare job and a slot's worth of other jobs.
                backlogs[stream, rare] = game.runner.expected_cost(releases).volume_left / (
                    game.servers * (rare[1] + 1)
                )
    pairs = sorted((pair for pair in backlogs if backlogs[pair] > 1), key=lambda pair: -backlogs[pair])[:_PAIRS_KEPT]

    trial_game = dataclasses.replace(game, horizon=_TRIAL_HORIZON)
    ratios: dict[RareJobInput, float] = {}
    for (stream, rare), gap_factor in itertools.product(pairs, _GAP_FACTORS):
        for sustaining in dict.fromkeys((stream, streams[0])):
            if token.cancelled and ratios:
                break
            member = RareJobInput(stream, rare, sustaining, gap_factor)
            releases = game.admitted(member.releases_for(trial_game))
            ratios[member] = game.estimate_ratio(releases, game.runner.expected_cost(releases).flow)
    return max(ratios, key=ratios.__getitem__, default=None)


def _releases(game: Game, member: RareJobInput, gap: int, last_rare_slot: int, last_slot: int) -> Array:
    """The stream gets as many jobs as keeps the volume released at most K times the slots."""
    rows, room = [], 0
    for slot in range(1, last_slot + 1):
        room += game.servers
        if slot <= last_rare_slot and slot % gap == 1:
            rows.append((slot, *member.rare, 1))
            room -= math.prod(member.rare)
        need, size = member.stream if slot <= last_rare_slot else member.sustaining
        if room >= need * size:
            count, room = divmod(room, need * size)
            rows.append((slot, need, size, count))
    return releases_from_rows(rows)
