"""The lower bound that needs no search."""

import heapq

from envs.model.jobs import Array
from envs.plumbing.jit import kernel


@kernel
def srpt_bound(table: Array, servers: int) -> int:
    """The larger of all sizes and the flow time of SRPT on one server of speed K, on volumes need × size.

    Every schedule is one of that server too, and there SRPT has finished the most jobs at every moment.
    """
    waiting = [0 for _ in range(0)]
    flow = clock = slot = 0  # `clock` counts the server-slots since the start of `slot`
    for job in range(len(table) + 1):
        gap = table[job, 0] - slot if job < len(table) else 1 << 62
        limit = min(gap, (1 << 62) // servers) * servers
        while waiting and clock < limit:
            left = heapq.heappop(waiting)
            if clock + left > limit:
                heapq.heappush(waiting, clock + left - limit)
                flow += len(waiting) * gap
                break
            clock += left
            flow += (clock + servers - 1) // servers
        else:
            flow += len(waiting) * gap
        if job < len(table):
            heapq.heappush(waiting, table[job, 1] * table[job, 2])
            slot, clock = table[job, 0], 0
    return max(flow, table[:, 2].sum())
