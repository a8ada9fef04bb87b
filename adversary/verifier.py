"""Checks witnesses, repeating inputs and certificates, with the standard library alone.

It shares no code with the oracle, the simulation or the searches. It is given the parsed file, and `start(seed)`,
which returns a fresh `scheduler(queue, servers)`. Each check returns sentences that say what it established.
"""

from __future__ import annotations

import functools
import itertools
import math
import statistics
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

Needs = tuple[int, ...]
Start = Callable[[int], Callable[[Any, int], Iterable[Any]]]


class Refuted(Exception):
    """The file does not prove what it states."""


@dataclass(eq=False)
class Job:
    arrival: int
    need: int
    size: int
    remaining: int


def require(condition: object, message: str) -> None:
    if not condition:
        raise Refuted(message)


def wholes(values: Any, what: str, low: float = 1, high: float = math.inf) -> Needs:
    fine = isinstance(values, list) and all(type(value) is int and low <= value <= high for value in values)
    require(fine, f"{what} must be whole numbers from {low} to {high}, not {str(values)[:60]}")
    return tuple(values)


class Run:
    """The online side: one run of the scheduler."""

    def __init__(self, start: Start, servers: int, seed: int = 0) -> None:
        self.scheduler, self.servers = start(seed), servers
        self.queue: list[Job] = []
        self.slot = self.flow = self.idle = 0

    def play(self, jobs: Iterable[Sequence[int]] = ()) -> Needs:
        """One slot in which these (need, size) arrive; the needs that are left."""
        self.slot += 1
        arrived = [Job(self.slot, need, size, size) for need, size in jobs]
        self.queue += arrived
        self.flow += len(self.queue)
        served = list(self.scheduler(tuple(self.queue), self.servers)) if self.queue else []
        legal = len(set(served)) == len(served) and set(served) <= set(self.queue)
        require(legal and sum(job.need for job in served) <= self.servers, f"illegal service in slot {self.slot}")
        self.idle = 0 if served or arrived or not self.queue else self.idle + 1
        require(self.idle <= 10_000, f"the scheduler stalls; slot {self.slot}")
        for job in served:
            job.remaining -= 1
        self.queue = [job for job in self.queue if job.remaining]
        return tuple(job.need for job in self.queue)

    def total(self, jobs: Sequence[Needs]) -> int:
        for arrival, group in itertools.groupby(sorted(jobs, key=lambda job: job[0]), key=lambda job: job[0]):
            while self.queue and self.slot < arrival - 1:
                self.play()
            self.slot = arrival - 1
            self.play(job[1:] for job in group)
        while self.queue:
            self.play()
        return self.flow


def check(file: dict[str, Any], start: Start, online_servers: int, randomized: bool) -> list[str]:
    """Raise `Refuted`, or say what the file proves."""
    servers, online = wholes([file.get("servers"), online_servers], "the numbers of servers")
    kind = file.get("kind", "witness")
    require(kind in ("witness", "repeating", "certificate"), f"unknown kind {kind!r}")
    try:
        if kind == "witness":
            return check_witness(file, start, servers, online, randomized)
        require(not randomized, "a randomized scheduler has no repeating input")
        ratio = Fraction(str(file["ratio_fraction"]))
        require(math.isclose(file.get("ratio", ratio), ratio), "the file states two different ratios")
        said = check_repeating(file, start, servers, online, ratio)
        return said + (check_certificate(file, start, servers, online, ratio) if kind == "certificate" else [])
    except KeyError as error:
        raise Refuted(f"the key {error} is missing") from error
    except (TypeError, ValueError, ArithmeticError) as error:
        raise Refuted(f"the file is malformed: {error}") from error


def check_witness(file: dict[str, Any], start: Start, servers: int, online: int, randomized: bool) -> list[str]:
    jobs = [wholes(job, "a job's arrival, need and size") for job in file["jobs"]]
    require(jobs and len(file["offline_slots"]) == len(jobs), "there must be jobs, and a list of slots for each")
    load: Counter[int] = Counter()
    offline = 0
    for number, ((arrival, need, size), slots) in enumerate(zip(jobs, file["offline_slots"], strict=True), 1):
        wholes(slots, f"the offline slots of job {number}", arrival)
        require(len(slots) == len(set(slots)) == size, f"job {number} is not served in exactly {size} different slots")
        for slot in slots:
            load[slot] += need
            require(load[slot] <= servers, f"the offline schedule overbooks slot {slot}")
        offline += max(slots) - arrival + 1
    require(offline == file["offline_flow"], f"the offline flow time is {offline}, not {file['offline_flow']}")
    require(file["offline_bound"] <= offline, "the offline bound lies above a feasible schedule")
    require(not file.get("exact") or file["offline_bound"] == offline, "it says exact, but its bound is not tight")
    require(file.get("job_count", len(jobs)) == len(jobs), f"there are {len(jobs)} jobs")
    seeds = wholes(file["scheduler_seeds"], "the seeds", 0) if randomized else (0,)
    require(len(set(seeds)) == len(seeds), "a seed stands twice")
    flow = statistics.mean(Fraction(Run(start, online, seed).total(jobs)) for seed in seeds)
    stated = float(flow) if randomized else flow
    require(stated == file["online_flow"], f"the online flow time is {stated}, not {file['online_flow']}")
    require(math.isclose(file.get("ratio", flow / offline), flow / offline), f"the ratio is {flow / offline}")
    if randomized:
        proved = f"Over the file's {len(seeds)} seeds the mean ratio is at least {flow / offline}. That estimates the "
        proved += "expectation only if the seeds were not picked for it. Neither that nor the interval is checked."
    else:
        proved = f"The ratio is at least {flow}/{offline}."
    return [
        f"The offline schedule is feasible on {servers} servers, with flow time {offline}.",
        f"The scheduler on {online} servers has flow time {stated}.",
        proved,
        "Not checked: that the offline schedule is optimal, or that no input is worse.",
    ]


def check_repeating(file: dict[str, Any], start: Start, servers: int, online: int, ratio: Fraction) -> list[str]:
    run, held = Run(start, online), Counter[int]()

    def play(slots: Iterable[dict[str, Any]]) -> tuple[Needs, Counter[int], int, int]:
        before, offline = run.flow, 0
        for slot in slots:
            arrive, serve = wholes(slot["arrive"], "needs", 1, servers), Counter(wholes(slot["serve"], "needs"))
            run.play((need, 1) for need in arrive)
            held.update(arrive)
            offline += held.total()
            require(serve <= held and sum(serve.elements()) <= servers, f"illegal offline service in slot {run.slot}")
            held.subtract(serve)
        needs = [job.need for job in run.queue]
        return tuple(needs if file["ordered"] else sorted(needs)), +held, run.flow - before, offline

    entry = play(file["prefix"])[:2]
    require(file["cycle"], "the cycle is empty")
    for _ in range(2 + 1000 // len(file["cycle"])):  # one round is the proof; the others test its assumption
        queue, backlog, online_flow, offline_flow = play(file["cycle"])
        require((queue, backlog) == entry, f"the backlogs have not returned after slot {run.slot}")
        require(offline_flow and online_flow == ratio * offline_flow, f"a round costs {online_flow} to {offline_flow}")
    return [
        f"Assumed: the scheduler depends only on the needs in its queue{'' if file['ordered'] else ', in any order'}.",
        f"Both backlogs return after each round of the cycle, so the worst ratio is at least {ratio} in the limit.",
    ]


def check_certificate(file: dict[str, Any], start: Start, servers: int, online: int, ratio: Fraction) -> list[str]:
    """With p/q the ratio, no slot's q·online − p·offline may exceed the fall in potential.

    An input leads from the empty state back to it, so the falls add up to 0, and online ≤ (p/q)·offline.
    """
    needs = wholes(file["needs"], "needs", 1, servers)
    offline_cap, online_cap = wholes([file["offline_backlog"], file["online_backlog"]], "the caps", 0)
    potential = {}
    for queue, backlog, value in file["potentials"]:
        potential[wholes(queue, "needs"), wholes(backlog, "needs")] = wholes([value], "potentials", -math.inf)[0]
    require(((), ()) in potential, "the empty state has no potential")

    @functools.cache
    def online_left(queue: Needs) -> Needs:
        left = Run(start, online).play((need, 1) for need in queue)
        if not file["ordered"] and tuple(sorted(Run(start, online).play((need, 1) for need in queue[::-1]))) != left:
            raise Refuted(f"the order of the queue {queue} matters, which the certificate denies")
        return left

    @functools.cache
    def offline_left(held: Needs) -> set[Needs]:
        """What is left by each packing to which no job could be added, within the cap."""
        return {rest for rest in subsets(held, offline_cap) if (idle := servers - sum(held) + sum(rest)) >= 0
                and all(need > idle for need in rest)}  # fmt: skip

    @functools.cache
    def grown(jobs: Needs, need: int, ordered: bool) -> Needs:
        return (*jobs, need) if ordered else tuple(sorted((*jobs, need)))

    @functools.cache
    def worst(queue: Needs, held: Needs) -> float:
        """The greatest cost plus next potential over all ways to finish the slot: more arrivals, then service."""
        best = -math.inf
        if len(left := online_left(queue)) <= online_cap:
            for rest in offline_left(held):
                if (left, rest) not in potential:
                    raise Refuted(f"the state {left} online, {rest} offline can be reached but has no potential")
                best = max(best, ratio.denominator * len(queue) - ratio.numerator * len(held) + potential[left, rest])
        for need in needs:
            if offline_left(more := grown(held, need, False)):
                best = max(best, worst(grown(queue, need, bool(file["ordered"])), more))
        return best

    for (queue, held), value in potential.items():
        require(worst(queue, held) <= value, f"a slot from {queue} online, {held} offline beats the potential")
    return [
        f"The potentials of {len(potential):,} states hold over every transition: the ratio is at most {ratio} for "
        f"every input of size-1 jobs with needs {', '.join(map(str, needs))} on which an optimal schedule holds at "
        f"most {offline_cap} jobs after each slot, and the scheduler at most {online_cap}.",
        "Not checked: inputs beyond those caps.",
    ]


def subsets(jobs: Needs, most: int) -> Iterator[Needs]:
    """Each sub-multiset of at most `most` of the sorted `jobs`, once."""
    yield ()
    for place, need in enumerate(jobs if most else ()):
        if place == 0 or need != jobs[place - 1]:
            yield from ((need, *rest) for rest in subsets(jobs[place + 1 :], most - 1))
