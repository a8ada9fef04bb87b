"""What the agent sees of an episode. `SchedulerEnv` describes each number."""

import numpy as np

from envs.game.episode import Episode
from envs.game.rules import Game
from envs.model import load
from envs.plumbing.native.jit import kernel, step
from envs.plumbing.native.records import Array

_PER_NEED, _GLOBAL = 4, 5


def length(game: Game) -> int:
    return _PER_NEED * len(game.need_values) + _GLOBAL + (game.max_load is not None)


def of(episode: Episode) -> Array:
    game = episode.game
    out = np.empty(length(game), np.float32)
    _fill(out, episode.queues, episode.plan, episode.slot, game.horizon, game.online, episode.least_volume)
    if episode.bucket is not None:
        out[-1] = _squashed(load.allowance(episode.bucket), 2 * game.servers)
    return out


@kernel
def _fill(out: Array, queues: Array, plan: Array, slot: int, horizon: int, servers: int, least_volume: int) -> None:
    """Write to `out` the numbers for each of the `Queue`s, and then those of the whole episode."""
    held = place = 0
    for queue in queues:
        volume = queue.work * queue.need
        held += volume
        out[place] = min(1.0, queue.count * queue.need / servers)
        out[place + 1] = _squashed(volume, 8 * servers)
        out[place + 2] = queue.served * queue.need / servers
        out[place + 3] = _squashed(_arrived(plan, slot, queue.need) * queue.need, servers)
        place += _PER_NEED
    out[place] = 1 - slot / horizon
    out[place + 1] = 1 / (1 + slot)
    out[place + 2] = 1 / (1 + horizon - slot)
    out[place + 3] = _squashed(least_volume, 8 * servers)
    out[place + 4] = _squashed(max(0, held - least_volume), 4 * servers)


@step
def _arrived(plan: Array, slot: int, need: int) -> int:
    """How many jobs of this need a plan releases in `slot`, after which it has none."""
    count = 0
    row = len(plan) - 1
    while row >= 0 and plan[row].slot == slot:
        if plan[row].need == need:
            count += plan[row].count
        row -= 1
    return count


@step
def _squashed(value: int, half: int) -> float:
    """A number in [0, 1) that rises with `value`, and is 1/2 at `half`."""
    return value / (value + half)
