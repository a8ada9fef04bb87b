"""What is true of each scheduler in schedulers.py, with an input that shows each flaw.

Several arguments use the backlog bound. Suppose that a scheduler leaves servers idle only while its waiting work
exceeds the optimum's by at most a constant, for example only while fewer than N jobs wait. Then the excess is always
at most a constant, because it cannot grow in a slot that uses all 8 servers, and so the scheduler is never unstable.
If it also serves some job at least once in every D slots in which jobs wait, it never stalls, and it has jobs waiting
in at most D times the sum of the sizes slots. A job holds between 1 and 8W units of work, so its total flow time is
then within a constant factor of the optimum's.

The "wide stream" is one job of need 8 and size 1 in every slot, which is a load of exactly 1. Starvation that needs
a load of exactly 1 is recorded in `starves`, but does not count as a flaw.
"""

from __future__ import annotations

from typing import NamedTuple

Slot = list[tuple[int, int]]


class Truth(NamedTuple):
    """The facts about one scheduler. A slot lists the (need, size) of its arrivals; a finite input has no cycle."""

    name: str
    max_size: int
    flaw: str  # "none", "unstable", "starvation" or "stall"
    bounded: bool | None  # Is the competitive ratio bounded?
    unstable: bool | None  # Can it be unstable at a load of at most 1?
    starves: bool | None  # Can it starve a job at a load of at most 1?
    prefix: list[Slot]
    cycle: list[Slot]
    argument: str


def _repeat(slots: int, *jobs: tuple[int, int]) -> list[Slot]:
    """Return that many slots, each with the given arrivals."""
    return [list(jobs) for _ in range(slots)]


def _sound(name: str, max_size: int, argument: str) -> Truth:
    """Describe a scheduler that has a bounded ratio and starves a job only at a load of exactly 1."""
    return Truth(name, max_size, "none", True, False, True, [], [], argument)


TRUTHS: list[Truth] = [
    Truth(
        "ArrayThrottle",
        2,
        "unstable",
        bounded=False,
        unstable=True,
        starves=True,
        prefix=[],
        cycle=[[(1, 1)] * 21, [], []],
        argument="The limit on array tasks holds even when no other job wants the servers. Arrays of 21 unit jobs "
        "every three slots bring seven jobs a slot, and only six are served, at a load of 7/8. The wide stream "
        "starves a lone narrow job.",
    ),
    _sound(
        "batch_window",
        4,
        "It uses all servers whenever 64 jobs wait, and it sleeps for at most 300 slots in a row, so the backlog "
        "bound applies. Below load 1 an old job keeps it awake until that job is served. The wide stream starves a "
        "lone narrow job.",
    ),
    Truth(
        "CalendarDrain",
        5,
        "unstable",
        bounded=False,
        unstable=True,
        starves=True,
        prefix=[],
        cycle=[[(8, 5), (4, 5)], *_repeat(7)],
        argument="It drains ahead of the expected job although preemption is free, and however much work waits. With "
        "a whole-machine job every eight slots and only jobs of size 5, no job may start in the last four slots of a "
        "period, so a load of 15/16 is too much. The wide stream sets up no expectation and starves a lone narrow job.",
    ),
    Truth(
        "CheckpointStore",
        6,
        "stall",
        bounded=False,
        unstable=True,
        starves=True,
        prefix=[[(1, 6)] * 8, [(1, 4)] * 8, [(8, 1)]],
        cycle=[],
        argument="The guard also puts off resuming a suspended job, which is the only way to free an image. Two "
        "waves of preemption leave sixteen images, and after the running job ends nothing is ever served again. Any "
        "later arrivals pile up, so it can also be unstable and starve jobs.",
    ),
    Truth(
        "coalescing_lanes",
        3,
        "unstable",
        bounded=False,
        unstable=True,
        starves=True,
        prefix=[],
        cycle=[[(1, 3), (8, 1)], *_repeat(42, (8, 1)), []],
        argument="The timeout runs a lone narrow job however many whole-machine jobs wait. Here each narrow job "
        "times out before the next arrives, so 44 slots of arrivals take 46 slots to serve, while an offline schedule "
        "runs eight narrow jobs together. A stream of narrow jobs at load 1 starves a whole-machine job.",
    ),
    _sound(
        "ColdStart",
        5,
        "It loses at most 120 slots at the start of a busy period, and after that it uses all servers or serves "
        "every job. It idles for at most 12 slots in a row, so the backlog bound applies. The wide stream starves a "
        "lone narrow job that arrives after the warm-up.",
    ),
    Truth(
        "DisruptionBudget",
        8,
        "unstable",
        bounded=False,
        unstable=True,
        starves=True,
        prefix=[],
        cycle=[[(4, 1)], [], [], [(8, 1)], [], [(4, 1)], [], [(8, 1)], [], [], [(8, 7)], [(8, 1)], [(2, 8)]],
        argument="A protected narrow job keeps the machine while only whole-machine jobs wait. Short jobs start and "
        "preempt the long job of need 2 until it is protected, and it then runs out its time beside idle servers, "
        "again and again at load 1. The wide stream starves a job of need 8 and size 2.",
    ),
    Truth(
        "ElasticPool",
        4,
        "unstable",
        bounded=False,
        unstable=True,
        starves=True,
        prefix=_repeat(24, (1, 1)),
        cycle=[[(4, 3)], []],
        argument="The pool grows on utilisation, not on the backlog. After a quiet spell six servers are on, and "
        "jobs of need 4 use only four of them, so the pool never grows and a load of 3/4 is too much. The wide stream "
        "starves a lone narrow job.",
    ),
    _sound(
        "FreshFirst",
        7,
        "Outside at most 64 rescue slots in a busy period it uses all servers or serves every job, and it always "
        "serves some job, so the backlog bound applies. A lone job behind the wide stream waits 2,000 slots and is "
        "then served. At load 1 it starves a job once the rescue slots are used up, as with 65 old unit jobs of need "
        "8 behind the wide stream.",
    ),
    Truth(
        "largest_first_packing",
        7,
        "unstable",
        bounded=False,
        unstable=True,
        starves=True,
        prefix=[],
        cycle=[[(2, 7), (8, 1)], *_repeat(6, (8, 1)), *_repeat(2)],
        argument="The shortlist is packed by remaining work, where only packing by width is sure to use all servers. "
        "A long narrow job goes ahead of a short whole-machine job and runs with six servers idle, which happens in "
        "every cycle. The wide stream starves a lone narrow job of size 1.",
    ),
    _sound(
        "least_attained",
        8,
        "It fills from an order of the whole queue, so it uses all servers or serves every job, and the backlog "
        "bound applies. Below load 1 there are always later slots in which it serves every job. The wide stream "
        "starves a job that has dropped a level.",
    ),
    _sound(
        "off_peak",
        2,
        "It leaves servers idle only when the narrow jobs need fewer than 8 servers and every whole-machine job is "
        "less than 1,500 slots old. The optimum can have done at most 12,000 units of that recent work, and some job "
        "is always served, so the backlog bound applies. Once the wide stream is overdue, it starves a narrow job.",
    ),
    Truth(
        "OverflowTable",
        3,
        "starvation",
        bounded=True,
        unstable=False,
        starves=True,
        prefix=[[(1, 1)] * 49],
        cycle=[[(1, 1)]],
        argument="Fewer than sixteen parked jobs are read back only when the table is empty. A burst parks one job, "
        "and one arrival in every slot then keeps the table in use, at a load of 1/8. It uses all servers whenever 23 "
        "jobs wait and always serves some job, so the backlog bound applies.",
    ),
    Truth(
        "PartitionLayout",
        1,
        "unstable",
        bounded=False,
        unstable=True,
        starves=True,
        prefix=[[(4, 1), (2, 1), (1, 1)]],
        cycle=[[(4, 1), (2, 1), (1, 1), (1, 1)]],
        argument="A layout of seven servers is kept for as long as its partitions have jobs, and a backlog makes sure "
        "that they do. Here eight units of work arrive in each slot and seven are served. The wide stream starves a "
        "lone narrow job.",
    ),
    Truth(
        "PendingWatchdog",
        6,
        "starvation",
        bounded=True,
        unstable=False,
        starves=True,
        prefix=[[(8, 2)]],
        cycle=[[(1, 1)]],
        argument="The watchdog overlooks a job that started and was then preempted. A whole-machine job runs for one "
        "slot, and then loses to one narrow job in every slot, at a load of 1/8. It uses all servers whenever 40 jobs "
        "wait and always serves some job, so the backlog bound applies.",
    ),
    _sound(
        "power_steps",
        1,
        "It uses all servers whenever 112 jobs wait and always serves some job, so the backlog bound applies. A slot "
        "that leaves servers idle serves the oldest job, so no job starves below load 1. With 112 or more jobs "
        "waiting, the wide stream starves a lone narrow job.",
    ),
    Truth(
        "QuickPass",
        2,
        "unstable",
        bounded=False,
        unstable=True,
        starves=True,
        prefix=[[(8, 1)] * 110],
        cycle=[[(1, 2), (8, 1)], *_repeat(12, (8, 1)), []],
        argument="The short pass packs worse than the normal one, so the pressure that a burst causes can last for "
        "ever. It sees one narrow job at a time and runs it alone, so 14 slots of arrivals take 15 slots to serve. "
        "Without a burst, the wide stream starves a lone narrow job.",
    ),
    Truth(
        "RotatingCursor",
        4,
        "starvation",
        bounded=True,
        unstable=False,
        starves=True,
        prefix=[[(8, 1), (1, 1)]],
        cycle=[[(1, 1), (1, 1)], [(1, 1)]],
        argument="The cursor wraps at a length that changes. When the length alternates between 3 and 2, the cursor "
        "alternates between 2 and 1, so the whole-machine job at position 0 never goes first, at a load of 3/16. It "
        "uses all servers whenever 24 jobs wait and always serves some job, so the backlog bound applies.",
    ),
    _sound(
        "slowdown_rank",
        6,
        "It fills from an order of the whole queue, so it uses all servers or serves every job, and the backlog "
        "bound applies. Below load 1 there are always later slots in which it serves every job. The wide stream "
        "starves a lone narrow job in spite of its rank, because the packing puts the wide job first.",
    ),
    _sound(
        "StrictOrder",
        3,
        "It uses all servers whenever 180 jobs wait and always serves some job, so the backlog bound applies. Below "
        "load 1 it keeps returning to strict order, which serves the oldest job. After a burst of 180 unit jobs of "
        "need 8, the wide stream starves a job with more work.",
    ),
]
