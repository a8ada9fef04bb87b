"""MaxWeight: the heaviest packing, where a job weighs as much as there are jobs of its need."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from envs.model.jobs import Job
from envs.model.scheduler import Scheduler


def max_weight(queue: Sequence[Job], servers: int) -> list[Job]:
    weight: Counter[int] = Counter()
    jobs = []
    for job in queue:
        weight[job.need] += 1
        if weight[job.need] * job.need <= servers:
            jobs.append(job)
    if sum(job.need for job in jobs) <= servers:
        return jobs
    # best[i, room] is the greatest weight of jobs[i:] that fits room.
    best = np.zeros((len(jobs) + 1, servers + 1), dtype=np.int64)
    for i, job in reversed(list(enumerate(jobs))):
        best[i] = best[i + 1]
        best[i, job.need :] = np.maximum(best[i, job.need :], best[i + 1, : servers + 1 - job.need] + weight[job.need])
    taken = []
    for i, job in enumerate(jobs):  # of equally heavy packings, the one with the oldest jobs
        if job.need <= servers and best[i, servers] == best[i + 1, servers - job.need] + weight[job.need]:
            taken.append(job)
            servers -= job.need
    return taken


SCHEDULER = Scheduler(
    "max-weight",
    max_weight,
    summary="heaviest packing; a job weighs the count of jobs of its need",
    known="argued: at least K/2",
)
