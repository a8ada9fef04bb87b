"""What the schedulers that never preempt have in common."""

from collections.abc import Iterable, Sequence

from envs.model.jobs import Job


def running(queue: Sequence[Job]) -> list[Job]:
    return [job for job in queue if job.remaining < job.size]


def unstarted(queue: Sequence[Job]) -> list[Job]:
    return [job for job in queue if job.remaining == job.size]


def busy(jobs: Iterable[Job], slots_ahead: int = 0) -> int:
    """The servers that these jobs hold so many slots from now, if they run from now on."""
    return sum(job.need for job in jobs if job.remaining > slots_ahead)
