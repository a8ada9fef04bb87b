"""Checks witnesses, repeating inputs and certificates, with the standard library alone.

It shares no code with the oracle, the simulation or the searches. It is given the parsed file and a `Subject`. Every
key of the file is either checked, or returned as unchecked.
"""

from __future__ import annotations

import functools
import itertools
import math
import re
import statistics
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

Needs = tuple[int, ...]
Call = Callable[[Any, int, Any], Iterable[Any]]
"""One run's scheduler: (queue, servers, now) to the jobs served."""

STALL_SLOTS, LONGEST_PERIOD = 10_000, 200_000
FRACTION = re.compile(r"\d{1,40}([./]\d{1,40})?")


class Refuted(Exception):
    """The file does not prove what it states."""


class Subject(Protocol):
    """The scheduler that the file is checked against."""

    identity: dict[str, Any]
    randomized: bool
    rival: Subject | None
    """The scheduler that made the offline schedule, if the file has one and it is at hand."""

    def start(self, seed: int) -> Call:
        """A fresh run."""

    def memoryless(self) -> Call:
        """A run that raises once its state changes, or it learns more of the time than who came first."""

    @property
    def compares_arrivals(self) -> bool:
        """Whether that run has asked who came first."""

    def assumptions(self, ordered: bool) -> list[str]:
        """What the calls to `memoryless` so far have left open."""

    def paper_bound(self, servers: int, online_servers: int, powers_of_two: bool, max_size: int) -> float | None:
        """The paper's bound for the scheduler that the file names."""


class Report(NamedTuple):
    statements: list[str]
    unchecked: list[str]


class File:
    """The file's keys, and which of them have been checked."""

    def __init__(self, keys: dict[str, Any]) -> None:
        self.keys = keys
        self.checked = {"format", "kind", "servers", "online_servers"}

    def take(self, key: str) -> Any:
        """A value that the caller checks in full."""
        self.checked.add(key)
        return self.keys[key]

    def expect(self, key: str, truth: Any, what: str = "") -> None:
        """If the file has this key, its value must be `truth`."""
        if key in self.keys:
            stated = self.take(key)
            require(agrees(stated, truth), f"{what or key} is {truth}, not {str(stated)[:60]}")


@dataclass(eq=False)
class Job:
    arrival: int
    need: int
    size: int
    remaining: int


def require(condition: object, message: str) -> None:
    if not condition:
        raise Refuted(message)


def agrees(stated: Any, truth: Any) -> bool:
    if isinstance(truth, list):
        return isinstance(stated, list | tuple) and len(stated) == len(truth) and all(map(agrees, stated, truth))
    if type(truth) is float:
        return type(stated) in (int, float) and math.isclose(stated, truth, rel_tol=1e-12, abs_tol=1e-12)
    return stated == truth and isinstance(stated, bool) == isinstance(truth, bool)


def wholes(values: Any, what: str, low: float = 1, high: float = math.inf) -> Needs:
    fine = isinstance(values, list) and all(type(value) is int and low <= value <= high for value in values)
    require(fine, f"{what} must be whole numbers from {low} to {high}, not {str(values)[:60]}")
    return tuple(values)


def is_power_of_two(number: int) -> bool:
    return number.bit_count() == 1


class Run:
    """The online side: one run of the scheduler."""

    def __init__(self, scheduler: Call, servers: int) -> None:
        self.scheduler, self.servers = scheduler, servers
        self.queue: dict[Job, None] = {}
        """Oldest first."""
        self.slot = self.flow = self.idle = 0

    @property
    def needs(self) -> Needs:
        return tuple(job.need for job in self.queue)

    def play(self, jobs: Iterable[Sequence[int]] = ()) -> Run:
        """One slot in which these (need, size) arrive."""
        self.slot += 1
        arrived = dict.fromkeys(Job(self.slot, need, size, size) for need, size in jobs)
        self.queue |= arrived
        self.flow += len(self.queue)
        served = list(self.scheduler(tuple(self.queue), self.servers, self.slot)) if self.queue else []
        legal = len(set(served)) == len(served) and all(job in self.queue for job in served)
        require(legal and sum(job.need for job in served) <= self.servers, f"illegal service in slot {self.slot}")
        self.idle = 0 if served or arrived or not self.queue else self.idle + 1
        require(self.idle <= STALL_SLOTS, f"the scheduler stalls; slot {self.slot}")
        for job in served:
            job.remaining -= 1
            if not job.remaining:
                del self.queue[job]
        return self

    def total(self, jobs: Sequence[Needs]) -> int:
        for arrival, group in itertools.groupby(sorted(jobs, key=lambda job: job[0]), key=lambda job: job[0]):
            while self.queue and self.slot < arrival - 1:
                self.play()
            self.slot = arrival - 1
            self.play(job[1:] for job in group)
        while self.queue:
            self.play()
        return self.flow


def check(keys: dict[str, Any], subject: Subject, online_servers: int) -> Report:
    """Raise `Refuted`, or say what the file proves. `online_servers` is the file's, or the scheduler's default."""
    servers, online = wholes([keys.get("servers"), online_servers], "the numbers of servers")
    require(online >= servers, f"online_servers is {online}, but the scheduler has at least the K = {servers} servers")
    file, kind = File(keys), keys.get("kind", "witness")
    require(kind in ("witness", "repeating", "certificate"), f"unknown kind {str(kind)[:60]!r}")
    try:
        if kind == "witness":
            said = check_witness(file, subject, servers, online)
        else:
            said = check_limit(file, subject, servers, online, kind == "certificate")
    except KeyError as error:
        raise Refuted(f"the key {error} is missing") from error
    except (TypeError, ValueError, ArithmeticError) as error:
        raise Refuted(f"the file is malformed: {error}") from error
    for key in ("scheduler", "parameters"):
        if key in keys and keys[key] == subject.identity.get(key):
            file.take(key)
        elif key in keys:
            said.append(f"The file gives its {key} as {str(keys[key])[:200]}. All this holds for the one named above.")
    return Report(said, sorted(keys.keys() - file.checked))


def check_witness(file: File, subject: Subject, servers: int, online: int) -> list[str]:
    jobs = [wholes(job, "a job's arrival, need and size") for job in file.take("jobs")]
    offline = offline_flow(jobs, file.take("offline_slots"), servers)
    file.take("offline_flow")
    file.expect("offline_flow", offline, "the offline flow time")
    file.expect("job_count", len(jobs))
    (bound,) = wholes([file.keys["offline_bound"]], "offline_bound")
    require(bound <= offline, "the offline bound lies above a feasible schedule")
    exact = file.keys.get("exact", bound == offline)
    require(
        exact is (bound == offline), f"it says exact is {exact}, but its bound is {'not ' * (bound < offline)}tight"
    )

    file.expect("randomized", subject.randomized)
    seeds = wholes(file.take("scheduler_seeds"), "the seeds", 0) if subject.randomized else (0,)
    require(len(set(seeds)) == len(seeds), "a seed stands twice")
    file.expect("runs", len(seeds))
    flows = [Run(subject.start(seed), online).total(jobs) for seed in seeds]
    flow = Fraction(sum(flows), len(flows))
    shown = float(flow) if subject.randomized else int(flow)
    file.take("online_flow")
    file.expect("online_flow", shown, "the online flow time")
    file.expect("ratio", float(flow / offline), "the ratio")
    upper = file.keys.get("ratio_upper", float(flow / bound))
    require(agrees(upper, float(flow / bound)), f"with its offline bound, ratio_upper is {float(flow / bound)}")
    file.expect(
        "confidence_interval", confidence_interval(flows, offline, offline if "against" in file.keys else bound)
    )

    arrivals, needs, sizes = zip(*jobs, strict=True)
    check_rules(file.keys, servers, max(arrivals), set(needs), max(sizes))
    powers = all(map(is_power_of_two, {servers, *needs}))
    file.expect("paper_bound", subject.paper_bound(servers, online, powers, max(sizes)))
    proved = f"The ratio is at least {flow}/{offline}."
    if subject.randomized:
        proved = f"Over the file's {len(seeds)} seeds the mean ratio is at least {flow / offline}. That and its "
        proved += "interval estimate the expectation only if the seeds were not picked for it, which is not checked."
    return [
        f"The offline schedule is feasible on {servers} servers, with flow time {offline}.",
        f"The scheduler on {online} servers has flow time {shown}.",
        *check_load(file, jobs, servers),
        *check_rival(file, subject.rival, jobs, servers, offline),
        proved,
        "Not checked: that the offline schedule is optimal, or that no input is worse.",
    ]


def offline_flow(jobs: list[Needs], schedule: Any, servers: int) -> int:
    require(jobs and len(schedule) == len(jobs), "there must be jobs, and a list of slots for each")
    load: Counter[int] = Counter()
    flow = 0
    for number, ((arrival, need, size), slots) in enumerate(zip(jobs, schedule, strict=True), 1):
        wholes(slots, f"the offline slots of job {number}", arrival)
        require(len(slots) == len(set(slots)) == size, f"job {number} is not served in exactly {size} different slots")
        for slot in slots:
            load[slot] += need
            require(load[slot] <= servers, f"the offline schedule overbooks slot {slot}")
        flow += max(slots) - arrival + 1
    return flow


def check_rules(keys: dict[str, Any], servers: int, last_arrival: int, needs: set[int], longest: int) -> None:
    """The jobs must keep to the stated rules. That a search had just those cannot be seen, so they stay unchecked."""
    for key, reached in (("horizon", last_arrival), ("max_size", longest)):
        stated = keys.get(key, reached)
        require(type(stated) is int and stated >= reached, f"{key} is {str(stated)[:60]}, but the jobs reach {reached}")
    rule = keys.get("needs", "any")
    if rule == "powers":
        strays = {need for need in needs if need != servers and not is_power_of_two(need)}
    else:
        strays = set() if rule == "any" else needs - set(wholes(rule, "needs, unless powers or any,", 1, servers))
    require(not strays, f"needs is {str(rule)[:60]}, but a job has need {min(strays, default=0)}")


def check_load(file: File, jobs: list[Needs], servers: int) -> list[str]:
    """`excess` is the most by which the volume of a run of slots that ends here passes its share of the load."""
    if "max_load" not in file.keys and "burst" not in file.keys:
        return []
    load, (burst,) = file.take("max_load"), wholes([file.take("burst")], "burst", 0)
    require(type(load) in (int, float) and load > 0, f"max_load must be a positive number, not {str(load)[:60]}")
    rate = Fraction(str(load)) * servers
    volumes: Counter[int] = Counter()
    for arrival, need, size in jobs:
        volumes[arrival] += need * size
    excess, last = Fraction(0), 0
    for slot, volume in sorted(volumes.items()):
        excess, last = max(Fraction(0), excess - rate * (slot - last - 1)) + volume - rate, slot
        require(excess <= burst, f"the slots up to {slot} pass the limit of load {load} with burst {burst}")
    return [f"Any t consecutive slots release a volume of at most {load}·{servers}·t + {burst}."]


def check_rival(file: File, rival: Subject | None, jobs: list[Needs], servers: int, offline: int) -> list[str]:
    if "against" not in file.keys:
        return []
    if rival is None:
        return ["Not checked: that the offline schedule is the rival's. Name that with --against."]
    name, flow = rival.identity["scheduler"], Run(rival.start(0), servers).total(jobs)
    require(not rival.randomized, f"the rival {name} is randomized, so it has no one flow time")
    require(flow == offline, f"the rival {name} has flow time {flow}, not {offline}")
    if file.keys["against"] == name:
        file.take("against")
    return [f"The rival {name} on {servers} servers has that offline flow time."]


def confidence_interval(flows: list[int], offline: int, bound: int) -> list[float] | None:
    """95% bounds on the expected ratio, with a quantile that is never below Student's."""
    if len(flows) < 3:
        return None
    freedom = len(flows) - 1
    margin = (1.96 + 2.38 / freedom + 4.7 / freedom**2) * statistics.stdev(flows) / math.sqrt(len(flows))
    return [(statistics.fmean(flows) - margin) / offline, (statistics.fmean(flows) + margin) / bound]


def check_limit(file: File, subject: Subject, servers: int, online: int, certificate: bool) -> list[str]:
    """A repeating input, and perhaps the potentials which show that none is worse."""
    require(not subject.randomized, "a randomized scheduler has no repeating input")
    fraction = str(file.take("ratio_fraction"))
    require(FRACTION.fullmatch(fraction), f"ratio_fraction must be p/q in whole numbers, not {fraction[:60]}")
    ratio = Fraction(fraction)
    require(agrees(file.keys.get("ratio", float(ratio)), float(ratio)), "the file states two different ratios")
    file.checked.add("ratio")
    scheduler = subject.memoryless()
    check_repeating(file, Run(scheduler, online), servers, ratio)
    said = [
        "The scheduler's state did not change in any call, and it read no clock.",
        f"Both backlogs return as the cycle repeats, so the worst ratio is at least {ratio} in the limit.",
    ]
    if certificate:
        said += check_certificate(file, subject, scheduler, servers, online, ratio)
    assumptions = subject.assumptions(not certificate or file.keys["ordered"])
    return said + [f"Assumed: {assumption}." for assumption in assumptions]


def check_repeating(file: File, run: Run, servers: int, ratio: Fraction) -> None:
    """Play the cycle until the queue, in its order and with its ties in age, is one that has ended a round before."""
    held = Counter[int]()
    peaks = {"offline_backlog": 0, "online_backlog": 0}

    def play(slots: Iterable[dict[str, Any]]) -> tuple[int, int]:
        before, offline = run.flow, 0
        for slot in slots:
            arrive, serve = wholes(slot["arrive"], "needs", 1, servers), Counter(wholes(slot["serve"], "needs"))
            check_rules({"needs": file.keys.get("needs", "any")}, servers, 1, set(arrive), 1)
            run.play((need, 1) for need in arrive)
            held.update(arrive)
            offline += held.total()
            require(serve <= held and sum(serve.elements()) <= servers, f"illegal offline service in slot {run.slot}")
            held.subtract(serve)
            for key, jobs in (("offline_backlog", held.total()), ("online_backlog", len(run.queue))):
                peaks[key] = max(peaks[key], jobs)
        return run.flow - before, offline

    def backlogs() -> tuple[list[int], Counter[int]]:
        return sorted(job.need for job in run.queue), +held

    play(file.take("prefix"))
    cycle, entry, seen = file.take("cycle"), backlogs(), set()
    require(cycle, "the cycle is empty")
    while True:
        groups = itertools.groupby(run.queue, key=lambda job: job.arrival)
        queue = tuple(tuple(job.need for job in group) for _, group in groups)
        if queue in seen:
            break
        seen.add(queue)
        require(len(seen) <= 2 + LONGEST_PERIOD // len(cycle), f"the queue has not recurred by slot {run.slot}")
        online_flow, offline = play(cycle)
        require(backlogs() == entry, f"the backlogs have not returned after slot {run.slot}")
        require(offline and online_flow == ratio * offline, f"a round costs {online_flow} to {offline}")
    for key, peak in peaks.items():
        (cap,) = wholes([file.keys.get(key, peak)], key, 0)
        require(peak <= cap, f"{key} is {cap}, but the input leaves {peak} jobs waiting")


def check_certificate(
    file: File, subject: Subject, scheduler: Call, servers: int, online: int, ratio: Fraction
) -> list[str]:
    """With p/q the ratio, no slot's q·online − p·offline may exceed the fall in potential.

    An input leads from the empty state back to it, so the falls add up to 0, and online ≤ (p/q)·offline.
    """
    needs = wholes(file.take("needs"), "needs", 1, servers)
    offline_cap, online_cap = file.take("offline_backlog"), file.take("online_backlog")
    ordered = file.take("ordered")
    require(type(ordered) is bool, "ordered must be true or false")
    (most_states,) = wholes([file.keys.get("states", 2**62)], "states")
    potential = {}
    for queue, backlog, value in file.take("potentials"):
        potential[wholes(queue, "needs"), wholes(backlog, "needs")] = wholes([value], "potentials", -math.inf)[0]
    require(((), ()) in potential, "the empty state has no potential")
    online_cap_binds = False

    @functools.cache
    def online_left(queue: Needs) -> Needs:
        left = Run(scheduler, online).play((need, 1) for need in queue).needs
        if not ordered and tuple(sorted(Run(scheduler, online).play((need, 1) for need in queue[::-1]).needs)) != left:
            raise Refuted(f"the order of the queue {queue} matters, which the certificate denies")
        if subject.compares_arrivals:
            one_by_one = Run(scheduler, online)
            one_by_one.queue = dict.fromkeys(Job(slot, need, 1, 1) for slot, need in enumerate(queue, 1))
            require(one_by_one.play().needs == left, f"the arrival times in the queue {queue} matter")
        return left

    offline_left = functools.cache(lambda held: leftovers(held, servers, offline_cap))
    grown = functools.cache(lambda jobs, need, in_order: (*jobs, need) if in_order else tuple(sorted((*jobs, need))))

    def served_now(queue: Needs, held: Needs) -> float:
        """The greatest cost plus next potential, if the slot brings no more arrivals."""
        nonlocal online_cap_binds
        if len(left := online_left(queue)) > online_cap:
            online_cap_binds = True
            return -math.inf
        for rest in offline_left(held):
            if (left, rest) not in potential:
                raise Refuted(f"the state {left} online, {rest} offline can be reached but has no potential")
        cost = ratio.denominator * len(queue) - ratio.numerator * len(held)
        return max((cost + potential[left, rest] for rest in offline_left(held)), default=-math.inf)

    @functools.cache
    def arrivals(held: Needs) -> list[tuple[int, Needs]]:
        """Each need that may still arrive within the offline cap, with the backlog after it."""
        return [(need, more) for need in needs if offline_left(more := grown(held, need, False))]

    # The greatest cost plus next potential over all ways to finish the slot, depth first over the arrivals.
    worst: dict[tuple[Needs, Needs], float] = {}
    for start, value in potential.items():
        stack: list[tuple[tuple[Needs, Needs], float, list[tuple[Needs, Needs]] | None]] = [(start, 0, None)]
        while stack:
            state, own, following = stack.pop()
            if following is not None:
                worst[state] = max([own, *map(worst.__getitem__, following)])
            elif state not in worst:
                queue, held = state
                following = [(grown(queue, need, ordered), more) for need, more in arrivals(held)]
                stack.append((state, served_now(queue, held), following))
                stack.extend((other, 0, None) for other in following if other not in worst)
                if len(worst) + len(held) > 2 * most_states + 1000:
                    raise Refuted(f"there are far more than the stated {most_states} states")
        require(worst[start] <= value, f"a slot from {start[0]} online, {start[1]} offline beats the potential")
    file.expect("states", len(worst))
    file.expect("online_cap_binds", online_cap_binds)
    return [
        f"The potentials of {len(potential):,} states hold over every transition: the ratio is at most {ratio} for "
        f"every input of size-1 jobs with needs {', '.join(map(str, needs))} on which an optimal schedule holds at "
        f"most {offline_cap} jobs after each slot, and the scheduler at most {online_cap}.",
        "Not checked: inputs beyond those caps.",
    ]


def leftovers(held: Needs, servers: int, cap: int) -> list[Needs]:
    """What is left of the sorted `held` by each packing to which no job could be added, if that is within the cap."""
    choices: list[tuple[Needs, int]] = [((), servers)]  # the jobs left so far, and the servers still idle
    for need, count in Counter(held).items():
        choices = [
            (rest + (need,) * (count - served), idle - served * need)
            for rest, idle in choices
            for served in range(max(0, len(rest) + count - cap), min(count, idle // need) + 1)
        ]
    return [rest for rest, idle in choices if not rest or rest[0] > idle]
