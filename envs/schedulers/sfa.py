"""SFA (ServerFilling): of the fewest oldest jobs that need every server, the widest first."""

from collections.abc import Sequence

from envs.model.jobs import Job
from envs.model.scheduler import Scheduler
from envs.schedulers.packing import fitting_prefix, need


def sfa(queue: Sequence[Job], servers: int) -> list[Job]:
    oldest = queue[: len(fitting_prefix(queue, servers - 1)) + 1]
    return fitting_prefix(sorted(oldest, key=need, reverse=True), servers)


SCHEDULER = Scheduler(
    "sfa",
    sfa,
    summary="ServerFilling: widest first among the oldest jobs",
    known="paper: Ω(K); argued: exactly K",
)
