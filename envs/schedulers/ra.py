"""RA: narrow jobs first, as long as that fills every server."""

from collections.abc import Sequence

from envs.model.jobs import Job
from envs.model.scheduler import Scheduler
from envs.schedulers.packing import exact_window, fitting_prefix, need


def ra(queue: Sequence[Job], servers: int) -> list[Job]:
    jobs = sorted(queue, key=need)
    return exact_window(jobs, servers) or fitting_prefix(jobs, servers)


SCHEDULER = Scheduler(
    "ra",
    ra,
    summary="first window, by rising need, that fills the servers",
    known="paper: at most K + 1; argued: exactly K/2",
    paper_bound=lambda setting: setting.servers + 1 if setting.main else None,
)
