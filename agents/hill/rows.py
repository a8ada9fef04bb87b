"""Random arrivals of one slot, and small changes to them.

A row is a few batches (need's number, size, count, skip) in queueing order; a count of 0 marks a free place. A batch
is left out `skip` times after each time that it is released, which lets a load be tuned finely.
"""

from typing import NamedTuple

import numpy as np

from envs.game.rules import Game
from envs.model.jobs import Array
from envs.plumbing.jit import leaf

COLUMNS = 4
CLASS, SIZE, COUNT, SKIP = range(COLUMNS)
ROW_BATCHES = 6


class Space(NamedTuple):
    """A game as compiled code sees it."""

    needs: Array
    most: Array
    servers: int
    online: int
    max_size: int
    horizon: int

    @classmethod
    def of(cls, game: Game) -> "Space":
        most = np.array([game.most(need) for need in game.need_values])
        return cls(np.array(game.need_values), most, int(game.servers), game.online, game.max_size, game.horizon)


@leaf
def uniform(rng: Array) -> float:
    """A number in [0, 1) by SplitMix64, whose whole state is `rng[0]`, so that a chain can move between workers."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    z = rng[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((z ^ (z >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@leaf
def below(rng: Array, count: int) -> int:
    return int(uniform(rng) * count)


@leaf
def scaled(rng: Array, most: int) -> int:
    """A number in 1..most, with every order of magnitude equally likely."""
    return min(most, int((most + 1.0) ** uniform(rng))) if most > 1 else 1


@leaf
def signed(rng: Array, most: int) -> int:
    return scaled(rng, most) * (2 * below(rng, 2) - 1)


@leaf
def random_class(space: Space, rng: Array) -> int:
    """Any need, with the two extremes more likely."""
    if uniform(rng) < 0.3:
        return below(rng, 2) * (len(space.needs) - 1)
    return below(rng, len(space.needs))


@leaf
def _fill(space: Space, row: Array, entry: int, rng: Array) -> None:
    """Set a count so that the slot's work lands on a round share of the servers, or one job beside it."""
    target = (space.servers if uniform(rng) < 0.6 else space.online) * (1, 2, 2, 2, 2, 4)[below(rng, 6)] // 2
    if uniform(rng) < 0.7:
        for other in range(len(row)):
            if other != entry:
                target -= space.needs[row[other, CLASS]] * row[other, COUNT]
    count = target // space.needs[row[entry, CLASS]] + (0, 0, 0, 0, -1, 1)[below(rng, 6)]
    row[entry, COUNT] = max(1, count)


@leaf
def _add_batch(space: Space, row: Array, rng: Array) -> None:
    entry = below(rng, len(row))
    for _ in range(len(row)):
        if row[entry, COUNT]:
            entry = (entry + 1) % len(row)
    row[entry, CLASS] = random_class(space, rng)
    row[entry, SIZE] = 1 if uniform(rng) < 0.4 else 1 + below(rng, space.max_size)
    row[entry, COUNT] = scaled(rng, space.servers // space.needs[row[entry, CLASS]])
    row[entry, SKIP] = scaled(rng, 7) if uniform(rng) < 0.12 else 0
    if uniform(rng) < 0.35:
        _fill(space, row, entry, rng)


@leaf
def random_row(space: Space, row: Array, rng: Array) -> None:
    row[:] = 0
    for _ in range((0, 1, 1, 1, 1, 2, 2, 2, 3, 4)[below(rng, 10)]):
        _add_batch(space, row, rng)


@leaf
def mutate_row(space: Space, row: Array, rng: Array) -> None:
    entry, used = -1, 0
    for other in range(len(row)):
        if row[other, COUNT]:
            used += 1
            if below(rng, used) == 0:
                entry = other
    move = below(rng, 15 if space.max_size > 1 else 12)
    if entry < 0 or move < 2:
        _add_batch(space, row, rng)
        return
    batch = row[entry]
    if move < 5:
        batch[COUNT] += signed(rng, batch[COUNT] if move < 4 else space.most[batch[CLASS]])
    elif move == 5:
        _fill(space, row, entry, rng)
    elif move == 6:
        batch[COUNT] = 0
    elif move < 9:  # another need, mostly for the same volume
        volume = batch[COUNT] * space.needs[batch[CLASS]]
        near = min(len(space.needs) - 1, max(0, batch[CLASS] + signed(rng, len(space.needs) // 4)))
        batch[CLASS] = near if move == 7 else random_class(space, rng)
        if uniform(rng) < 0.75:
            batch[COUNT] = max(1, volume // space.needs[batch[CLASS]])
    elif move == 9:
        other = below(rng, len(row))
        for column in range(COLUMNS):
            batch[column], row[other, column] = row[other, column], batch[column]
    elif move == 10:
        random_row(space, row, rng)
    elif move == 11:
        batch[SKIP] = max(0, batch[SKIP] + signed(rng, batch[SKIP] + 2))
    else:
        batch[SIZE] = min(space.max_size, max(1, batch[SIZE] + signed(rng, space.max_size)))
    batch[COUNT] = min(max(0, batch[COUNT]), space.most[batch[CLASS]])


@leaf
def write_row(space: Space, row: Array, visit: int, slot: int, plan: Array, written: int) -> int:
    """Append a row's `visit`-th release to a plan, within the game's limit for each need; the plan's new length."""
    first = written
    for entry in range(len(row)):
        if row[entry, COUNT] and (row[entry, SKIP] == 0 or visit % (row[entry, SKIP] + 1) == 0):
            need, room = space.needs[row[entry, CLASS]], space.most[row[entry, CLASS]]
            for earlier in range(first, written):
                if plan[earlier, 1] == need:
                    room -= plan[earlier, 3]
            if room > 0:
                plan[written, 0], plan[written, 1] = slot, need
                plan[written, 2], plan[written, 3] = row[entry, SIZE], min(room, row[entry, COUNT])
                written += 1
    return written
