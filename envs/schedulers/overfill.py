"""Overfill: as good as the optimum on K servers when it has 2K - 2, for any needs. No scheduler is with fewer."""

from collections.abc import Sequence

from envs.model.jobs import Job
from envs.model.scheduler import Scheduler
from envs.schedulers.packing import all_that_fit, need


def overfill(queue: Sequence[Job], servers: int, offline_servers: int) -> list[Job]:
    jobs = sorted(queue, key=need)
    first = end = used = 0
    while used < offline_servers and end < len(jobs):
        used += jobs[end].need
        end += 1
    while used > servers:
        used -= jobs[first].need
        first += 1
    return jobs[first:end] + all_that_fit(jobs[:first] + jobs[end:], servers - used)


SCHEDULER = Scheduler(
    "overfill",
    overfill,
    summary="narrowest first until K servers are busy",
    known="argued: 1 on 2K - 2 servers, for any needs",
)
