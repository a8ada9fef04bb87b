"""EASY backfilling: a later job may start if it does not delay the oldest job that is blocked."""

from collections.abc import Sequence

from envs.model.jobs import Job
from envs.model.scheduler import Scheduler
from envs.schedulers.backfilling import busy, running, unstarted
from envs.schedulers.packing import fitting_prefix


def easy(queue: Sequence[Job], servers: int) -> list[Job]:
    served, waiting = running(queue), unstarted(queue)
    in_order = fitting_prefix(waiting, servers - busy(served))
    served += in_order
    if len(in_order) == len(waiting):
        return served
    head, *later = waiting[len(in_order) :]
    head_start = min(job.remaining for job in served if busy(served, job.remaining) + head.need <= servers)
    free = servers - busy(served)
    spare = servers - busy(served, head_start) - head.need  # beside the head, once that starts
    for job in later:
        outlasts = job.size > head_start
        if job.need <= free and (not outlasts or job.need <= spare):
            served.append(job)
            free -= job.need
            spare -= job.need if outlasts else 0
    return served


SCHEDULER = Scheduler(
    "easy",
    easy,
    summary="EASY backfilling: no preemption; the oldest blocked job is never delayed",
    known="argued: at least K/2",
)
