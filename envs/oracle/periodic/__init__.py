"""Finds an offline schedule that serves a periodic input for ever, with a bounded wait for every job.

Such a schedule shows that a scheduler which falls behind on the input is itself to blame. A load of at most 1 is not
enough for that: with K = 8, one job of need 5 in every slot has load 5/8, and no schedule can serve more of them.

The schedule repeats after a *period* of one or more cycles. Slots that differ by a multiple of the period are the same
*column*, and the schedule is feasible if the jobs of one period need at most K servers in every column. This is known
as modulo scheduling (B. R. Rau, "Iterative modulo scheduling", 1994).

    bin_packing  Decides quickly whether some schedule with preemption exists.
    modulo       Builds a schedule with short waits, and without preemption if it can.

Both are heuristics in plain Python. If they fail, a failure of the scheduler goes unreported; none is made up.
"""
