"""Checks the files of findings and stalls, with the standard library and `verifier` alone.

**The offline side is proved.** A finding has a prefix and a cycle that repeats for ever. Its file lists the offline
slots of the jobs of the prefix and of the first m cycles. Each later job is served like its counterpart m cycles
earlier, so the *period* is m times the cycle's length. We check that every listed job is served in full and not before
it arrives, and that:

1. for each remainder modulo the period, the listed jobs of the cycles need at most K servers in all;
2. in each slot in which a job of the prefix is served, all jobs together need at most K servers.

In any one slot, the jobs of the cycles use at most what 1 adds up for that slot's remainder. So by 1 and 2 the whole
infinite schedule is feasible. Every job waits as long as some listed job, so waits and backlog are bounded.

**The scheduler's side is evidence.** We repeat the plain run that the file states, require it to be long and to show
the failure, and compare all its figures. No finite run can show what a scheduler does for ever.

A stall has a finite list of jobs with an offline schedule. We check that schedule, and run the scheduler until it has
served nothing for 10,000 slots in which jobs wait and none arrives.
"""

from __future__ import annotations

import itertools
from collections import Counter
from fractions import Fraction
from typing import Any

from adversary.verifier import (
    MAX_STALLED_SLOTS,
    CheckedScheduler,
    Integers,
    Job,
    Jobs,
    Refuted,
    SchedulerCall,
    SchedulerRun,
    TrackedFile,
    Verification,
    check_load,
    check_rules,
    check_with,
    checked_offline_flow,
    integer,
    integers,
    require,
)

KINDS = ("unstable", "starvation", "stall")
MIN_QUEUE_GROWTH = 300
MIN_UNSTABLE_SLOTS = 3000
MIN_STARVED_SLOTS = 10_000
"""The least that a run must show. A search goes further, so that a later release may change its own standard."""
MAX_RUN_SLOTS = 20_000_000
"""A limit on what a file can make the verifier do."""


def check(keys: dict[str, Any], subject: CheckedScheduler, online_servers: int) -> Verification:
    """Check a parsed file of one of the `KINDS`, and raise `Refuted` if it fails."""
    return check_with(check_stall if keys["kind"] == "stall" else check_finding, keys, subject, online_servers)


def check_finding(file: TrackedFile, subject: CheckedScheduler, servers: int, online_servers: int) -> list[str]:
    prefix, cycle = read_slots(file.take("prefix"), servers), read_slots(file.take("cycle"), servers)
    require(any(cycle), "the cycle has no jobs")
    load = Fraction(sum(need * size for slot in cycle for need, size in slot), servers * len(cycle))
    file.expect("load", float(load), f"the load is {load}, which", required=True)
    # A further cycle within a run of slots adds no more volume than a limit on the load allows, so two are enough.
    jobs = jobs_of(prefix + cycle * 2)
    check_rules(file.keys, servers, 0, {need for _, need, _ in jobs}, max(size for _, _, size in jobs))
    statements = check_load(file, jobs, servers)
    if statements:
        require(load <= Fraction(str(file.keys["max_load"])), f"the load is {load}, which is above max_load")
    statements.append(check_periodic_schedule(file, prefix, cycle, servers, load))

    cycles = integer(file.keys["run"]["cycles"], "the run's cycles", 4, MAX_RUN_SLOTS // len(cycle))
    slots = len(prefix) + cycles * len(cycle)
    run = play_periodic(subject.start(0), online_servers, prefix, cycle, cycles)
    failure = failure_in(run, file.keys["kind"], prefix, slots)
    if failure is None:
        held = f"after {slots:,} slots its queue has length {run['backlogs'][-1]:,}"
        held += f", and the oldest job has age {oldest_age(run, slots):,}"
        claim = "that the scheduler is unstable" if file.keys["kind"] == "unstable" else "a starved job"
        raise Refuted(f"the run does not show {claim}: {held}")
    file.expect("run", run, required=True)
    file.expect("checked_slots", slots)
    file.expect("waiting_jobs", run["backlogs"][-1])
    seed = " with seed 0" if subject.randomized else ""
    statements.append(f"The scheduler on {online_servers} servers was run for {slots:,} slots{seed}. {failure}")

    if "against" in file.keys and subject.rival is None:
        statements.append("Not checked: how the rival serves these jobs. Name it with --against.")
    elif subject.rival is not None:
        name, rival_run = (
            subject.rival.identity["scheduler"],
            play_periodic(subject.rival.start(0), servers, prefix, cycle, cycles),
        )
        require(
            failure_in(rival_run, file.keys["kind"], prefix, slots) is None, f"the rival {name} fails in the same way"
        )
        file.expect("rival_run", rival_run, required=True)
        if file.keys["against"] == name:
            file.checked.add("against")
        wait = max(rival_run["max_wait"], oldest_age(rival_run, slots))
        statements.append(f"In a run as long, the rival {name} lets no job wait more than {wait:,} slots.")
    return [*statements, "Not checked: what the scheduler does after that run, or that it fails at no lower load."]


def read_slots(values: Any, servers: int) -> list[Jobs]:
    require(isinstance(values, list) and all(isinstance(slot, list) for slot in values), "slots must be lists")
    slots = [tuple(integers(job, "needs and sizes") for job in slot) for slot in values]
    require(all(need <= servers for slot in slots for need, _ in slot), f"needs must be from 1 to {servers}")
    return slots


def jobs_of(slots: list[Jobs]) -> list[Integers]:
    """The (arrival, need, size) of each job, if the first of these slots is slot 1."""
    return [(arrival, *job) for arrival, slot in enumerate(slots, 1) for job in slot]


def check_periodic_schedule(
    file: TrackedFile, prefix: list[Jobs], cycle: list[Jobs], servers: int, load: Fraction
) -> str:
    """Check conditions 1 and 2 of the module's docstring."""
    schedule = file.take("offline_schedule")
    slots_by_job, prefix_jobs = schedule["slots"], sum(map(len, prefix))
    cycles = integer(schedule["cycles"], "the cycles of the offline schedule", 1, len(slots_by_job))
    require(len(slots_by_job) == prefix_jobs + cycles * sum(map(len, cycle)), "each job needs a list of offline slots")
    jobs, period = jobs_of(prefix + cycle * cycles), cycles * len(cycle)
    checked_offline_flow(jobs, slots_by_job, servers)

    prefix_servers: Counter[int] = Counter()
    by_remainder: dict[int, list[tuple[int, int]]] = {}
    for index, ((_, need, _), slots) in enumerate(zip(jobs, slots_by_job, strict=True)):
        for slot in slots:
            if index < prefix_jobs:
                prefix_servers[slot] += need
            else:
                by_remainder.setdefault(slot % period, []).append((slot, need))
    for served in by_remainder.values():
        last_slot = max(slot for slot, _ in served)
        require(sum(need for _, need in served) <= servers, f"the offline schedule overbooks slot {last_slot}")
    for slot, busy in prefix_servers.items():
        busy += sum(need for first_slot, need in by_remainder.get(slot % period, []) if first_slot <= slot)
        require(busy <= servers, f"the offline schedule overbooks slot {slot}")

    pairs = list(zip(jobs, slots_by_job, strict=True))
    max_wait = max(max(slots) + 1 - arrival - size for (arrival, _, size), slots in pairs)
    preempts = any(max(slots) - min(slots) >= size for (_, _, size), slots in pairs)
    file.expect("offline_max_wait", max_wait)
    file.expect("offline_preempts", preempts)
    return (
        f"The input has load {load}. The offline schedule serves it for ever on {servers} servers, "
        f"{'with' if preempts else 'without'} preemption, and with no wait above {max_wait}."
    )


class TimedRun(SchedulerRun):
    """A run that also notes the longest wait of a finished job, and the last slot in which it served."""

    max_wait = 0
    last_service = 0

    def decide(self) -> list[Job]:
        served = super().decide()
        for job in served:
            self.last_service = self.slot
            if job in self.queue and job.remaining == 1:
                self.max_wait = max(self.max_wait, self.slot + 1 - job.arrival - job.size)
        return served


def play_periodic(
    scheduler: SchedulerCall, servers: int, prefix: list[Jobs], cycle: list[Jobs], cycles: int
) -> dict[str, Any]:
    """Run the scheduler, and return the figures that a file has under `run`."""
    run = TimedRun(scheduler, servers)
    for slot in prefix:
        run.play_slot(slot)
    backlogs, volumes = [], []
    for quarter in range(4):
        for _ in range(cycles * quarter // 4, cycles * (quarter + 1) // 4):
            for slot in cycle:
                run.play_slot(slot)
        backlogs.append(len(run.queue))
        volumes.append(sum(job.need * job.remaining for job in run.queue))
    oldest = next(([job.arrival, job.need, job.size] for job in run.queue), None)
    return {"cycles": cycles, "backlogs": backlogs, "volumes": volumes, "oldest_job": oldest, "max_wait": run.max_wait}


def oldest_age(run: dict[str, Any], slots: int) -> int:
    return slots + 1 - run["oldest_job"][0] if run["oldest_job"] else 0


def failure_in(run: dict[str, Any], kind: str, prefix: list[Jobs], slots: int) -> str | None:
    """Say how the run shows this kind of failure, or return None if it does not."""
    rises = [later - earlier for earlier, later in itertools.pairwise(run["volumes"])]
    if kind == "starvation":
        arrival, need, size = run["oldest_job"] or (0, 0, 0)
        is_draining = max(rises) < 0
        if oldest_age(run, slots) - size < MIN_STARVED_SLOTS or arrival > len(prefix) or is_draining:
            return None
        return f"A job of need {need} and size {size} that arrived in slot {arrival} is still unfinished."
    if slots < MIN_UNSTABLE_SLOTS:
        return None
    if run["backlogs"][-1] < sum(map(len, prefix)) + MIN_QUEUE_GROWTH or min(rises) <= 0 or 2 * rises[-1] < rises[0]:
        return None
    return "After each quarter of the run, {:,}, {:,}, {:,} and {:,} jobs wait.".format(*run["backlogs"])


def check_stall(file: TrackedFile, subject: CheckedScheduler, servers: int, online_servers: int) -> list[str]:
    jobs = [integers(job, "a job's arrival, need and size") for job in file.take("jobs")]
    checked_offline_flow(jobs, file.take("offline_slots"), servers)
    seed = integer(file.take("scheduler_seed"), "the seed", 0) if "scheduler_seed" in file.keys else 0
    run = TimedRun(subject.start(seed), online_servers)
    arrivals: dict[int, list[Integers]] = {}
    for arrival, need, size in sorted(jobs, key=lambda job: job[0], reverse=True):  # a stable sort
        arrivals.setdefault(arrival, []).append((need, size))
    last_arrival = max(arrivals)
    while arrivals or run.slot + 1 - max(run.last_service + 1, last_arrival) < MAX_STALLED_SLOTS:
        require(run.queue or arrivals, f"the scheduler does not stall: it finishes every job by slot {run.slot}")
        if not run.queue:
            run.slot = next(reversed(arrivals)) - 1
        run.play_slot(arrivals.pop(run.slot + 1, ()))
    file.expect("waiting_jobs", len(run.queue))
    return [
        f"The offline schedule finishes all {len(jobs):,} jobs on {servers} servers.",
        f"The scheduler on {online_servers} servers serves nothing for {MAX_STALLED_SLOTS:,} slots, "
        f"while {len(run.queue):,} of them wait.",
        "Not checked: what the scheduler does after those slots.",
    ]
