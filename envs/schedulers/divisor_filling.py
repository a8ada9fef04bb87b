"""DivisorFilling: fills all servers from the K oldest jobs, if every need divides K."""

from collections.abc import Sequence

from envs.model.jobs import Job
from envs.model.scheduler import Scheduler
from envs.schedulers.packing import all_that_fit, fitting_prefix, need


def divisor_filling(queue: Sequence[Job], servers: int) -> list[Job]:
    oldest = [job for job in queue[:servers] if servers % job.need == 0]
    chosen = _fill(oldest, servers, 1)
    taken = set(chosen)
    return chosen + all_that_fit((job for job in queue if job not in taken), servers - sum(map(need, chosen)))


def _fill(jobs: list[Job], servers: int, unit: int) -> list[Job]:
    """Needs and `servers` are counted in units of so many servers. Each need divides `servers`."""
    jobs = jobs[:servers]
    if sum(map(need, jobs)) <= servers * unit:
        return jobs
    units = [job for job in jobs if job.need == unit]
    wider = [job for job in jobs if job.need > unit]
    if 6 * len(units) >= servers:
        widest = fitting_prefix(sorted(wider, key=need, reverse=True), servers * unit)
        return widest + units[: servers - sum(map(need, widest)) // unit]
    prime = _largest_prime_factor(servers)
    if prime <= 3:
        even, odd = _by_factor(wider, 2 * unit)
        factor, jobs = (2, even) if 2 * len(even) >= 3 * len(odd) else (3, odd)
        return _fill(jobs, servers // factor, unit * factor)
    multiples, others = _by_factor(wider, prime * unit)
    if len(multiples) * prime >= servers:
        return _fill(multiples, servers // prime, unit * prime)
    chosen: list[Job] = []
    for _ in range(prime):
        chosen += _fill([job for job in others if job not in chosen], servers // prime, unit)
    return chosen


def _by_factor(jobs: list[Job], factor: int) -> tuple[list[Job], list[Job]]:
    """The jobs whose need is a multiple of it, and the others."""
    return [job for job in jobs if job.need % factor == 0], [job for job in jobs if job.need % factor]


def _largest_prime_factor(number: int) -> int:
    factor = 2
    while factor * factor <= number:
        if number % factor:
            factor += 1
        else:
            number //= factor
    return number


SCHEDULER = Scheduler(
    "divisor-filling",
    divisor_filling,
    summary="DivisorFilling: fills the servers from the K oldest jobs",
    known="argued: at least K/2",
)
