"""A good offline schedule's flow time in microseconds, for inner loops. It is never below the optimum."""

import numpy as np

from envs.model.jobs import Array
from envs.oracle.frontier import EMPTY, UNBOUNDED, pose, sweep
from envs.oracle.kinds import LEVEL, NEED, REMAINING
from envs.oracle.prices import Guide
from envs.plumbing.jit import kernel
from envs.simulation.twins.engine import distinct_needs, play
from envs.simulation.twins.policies import SFA_SRPT, SRPT

_MOST_KINDS = 48


@kernel
def estimate(plan: Array, servers: int, width: int, ceiling: int) -> int:
    """The flow time of a schedule of a non-empty plan, found by a narrow sweep; `ceiling` if none is below that."""
    needs, longest, classes = distinct_needs(plan)
    count = longest.sum()
    if count > len(needs) or count > _MOST_KINDS:
        for policy in (SFA_SRPT, SRPT):
            ceiling = min(ceiling, play(policy, plan, servers, servers)[0])
        if count > _MOST_KINDS:
            return ceiling
    # As `kinds.describe` does, with sizes matched only within a need.
    kinds, upsets = np.empty((count, 3), np.int64), np.empty((count, 2), np.int64)
    first, by_volume = np.empty(len(needs), np.int64), np.ones((count, 4), np.int64)
    d = 0
    for c in range(len(needs)):
        first[c] = d
        for size in range(1, longest[c] + 1):
            kinds[d, NEED], kinds[d, REMAINING], by_volume[d, 1] = needs[c], size, needs[c] * size
            row = count - 1 - d
            upsets[row, 0], upsets[row, 1] = row - 1 if count == len(needs) or size < longest[c] else -1, d
            d += 1
    volumes, _, levels = distinct_needs(by_volume)
    for d in range(count):
        kinds[d, LEVEL] = levels[d]
    arrivals = np.zeros((plan[-1, 0], count), np.int32)
    sizes = 0
    for row in range(len(plan)):
        arrivals[plan[row, 0] - 1, first[classes[row]] + plan[row, 2] - 1] += plan[row, 3]
        sizes += plan[row, 2] * plan[row, 3]
    if sizes >= ceiling:
        return ceiling
    problem = pose(arrivals, kinds, volumes, upsets, servers)
    guide = Guide(0, np.empty((0, 0)), np.empty((0, 4), np.int64), np.empty((0, 1), np.int64))
    control = np.full(3, UNBOUNDED, np.int64)
    control[1] = 0
    status, _, waiting, _ = sweep(
        problem, guide, 0, UNBOUNDED, width, ceiling - sizes, np.empty((0, 0), np.int32), control
    )
    return waiting + sizes if status == EMPTY else ceiling
