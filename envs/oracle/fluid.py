"""A lower bound on the waiting still to come, from serving volume as a fluid.

Let v_1 < v_2 < ... be the volumes that a job can have left, and W_l the volume held in jobs of at most v_l. The
number of jobs held is exactly the sum of W_l · (1/v_l - 1/v_(l+1)). A slot lowers W_l by at most K, so W_l is at
least the content of a queue that receives those jobs and drains K a slot. Nothing is rounded up class by class.

One such queue for each level, the *base*, is run from the start. A backlog holds some excess over the base, and
that excess shrinks only by capacity that the base leaves idle; prefix sums make its total a look-up.
"""

import numpy as np

from envs.model.jobs import Array
from envs.oracle.kinds import LEVEL, NEED, REMAINING
from envs.plumbing.jit import kernel, leaf

# Planes of the table, each [level, slot]. The sums of sums may wrap; their differences are still right.
BASE, BASE_SUM, IDLE, IDLE_SUM = range(4)


@kernel
def tabulate(arrivals: Array, kinds: Array, volumes: Array, servers: int) -> tuple[Array, Array]:
    """The table of the base queues, long enough for them to drain, and the running sum of `size - 1` over arrivals."""
    slots = len(arrivals)
    inflow = np.zeros((slots, len(volumes)), np.int64)
    partial = np.zeros(slots, np.int64)
    held = running = 0
    for t in range(slots):
        for d in range(len(kinds)):
            volume = arrivals[t, d] * kinds[d, NEED] * kinds[d, REMAINING]
            inflow[t, kinds[d, LEVEL]] += volume
            held += volume
            running += arrivals[t, d] * (kinds[d, REMAINING] - 1)
        for level in range(1, len(volumes)):
            inflow[t, level] += inflow[t, level - 1]
        held = max(0, held - servers)
        partial[t] = running
    table = np.empty((4, len(volumes), slots + held // servers + 1), np.int64)
    for level in range(len(volumes)):
        base = base_sum = idle = idle_sum = 0
        for t in range(table.shape[2]):
            base += (inflow[t, level] if t < slots else 0) - servers
            idle += max(0, -base)
            base = max(0, base)
            base_sum += base
            idle_sum += idle
            table[BASE, level, t], table[BASE_SUM, level, t] = base, base_sum
            table[IDLE, level, t], table[IDLE_SUM, level, t] = idle, idle_sum
    return table, partial


@leaf
def held_volume(table: Array, level: int, t: int, end: int, volume: int, servers: int) -> float:
    """A lower bound on the sum of W_level over the slots after `t` and before `end`, if it is `volume` after `t`."""
    last = min(end, table.shape[2]) - 1
    total = 0.0
    excess = volume
    if t <= last:
        total = float(table[BASE_SUM, level, last] - table[BASE_SUM, level, t])
        excess -= table[BASE, level, t]
        gone = table[IDLE, level, t] + excess
        low, step = t, 1  # find the last slot in which some excess is left
        while low + step <= last and table[IDLE, level, low + step] < gone:
            low += step
            step *= 2
        while step > 1:
            step //= 2
            if low + step <= last and table[IDLE, level, low + step] < gone:
                low += step
        total += gone * (low - t) - (table[IDLE_SUM, level, low] - table[IDLE_SUM, level, t])
        excess = gone - table[IDLE, level, last]
    if excess > servers:
        slots = min(excess // servers, end - 1 - max(t, last))
        total += slots * (excess - servers * (slots + 1) / 2)
    return total
