"""Algorithm B of the paper's last figure: jobs narrower than K never wait for one of need K."""

from collections.abc import Sequence

from envs.model.jobs import Job
from envs.model.scheduler import Scheduler
from envs.schedulers.packing import all_that_fit


def narrow_first(queue: Sequence[Job], servers: int, offline_servers: int) -> list[Job]:
    return all_that_fit(sorted(queue, key=lambda job: job.need == offline_servers), servers)


SCHEDULER = Scheduler(
    "b",
    narrow_first,
    summary="the paper's algorithm B: first-fit, with jobs of need K last",
    known="argued: at least K/2",
)
