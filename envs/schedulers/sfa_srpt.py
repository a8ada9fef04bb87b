"""ServerFilling-SRPT: ServerFilling on jobs ordered by the work that they have left."""

from collections.abc import Sequence

from envs.model.jobs import Job
from envs.model.scheduler import Scheduler
from envs.schedulers.packing import volume
from envs.schedulers.sfa import sfa


def sfa_srpt(queue: Sequence[Job], servers: int) -> list[Job]:
    return sfa(sorted(queue, key=volume), servers)


SCHEDULER = Scheduler(
    "sfa-srpt",
    sfa_srpt,
    summary="ServerFilling by rising remaining size × need",
    known="argued: from K/2 to K",
)
