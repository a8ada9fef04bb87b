"""Checks witnesses, repeating inputs and certificates, with the standard library alone.

Each of these files makes a claim about one scheduler, and `docs/files.md` lists their keys. Flow time is the sum, over
the slots, of the number of jobs present. These are the reasons why a file that passes proves its claim.

**A witness** has an input and an offline schedule, and claims a lower bound on the competitive ratio. We check that the
schedule is feasible, and run the scheduler on the input. The optimum costs no more than any feasible schedule, so the
quotient of the two flow times is such a lower bound.

**A repeating input** has a prefix and a cycle of slots, each with its arrivals and its offline service. It claims a
lower bound p/q in the limit. We play the prefix, and then the cycle round after round. Each round must have the ratio
p/q, and must bring back both backlogs and the scheduler's state. Once the queue, in its true order, ends a round as it
has ended an earlier one, the run repeats for ever. The prefix and the jobs left at the end add only a constant to each
flow time, so the ratio tends to p/q. If the cycle is one empty slot, the prefix is the whole input and must have p/q.

**A certificate** adds the claim that no input is worse on which the two backlogs stay within caps. A *node* is what the
scheduler holds and remembers, together with what the offline schedule holds. The file gives an integer, the
*potential*, for the nodes between slots. Three things make that a proof:

1. The start has a potential. So has every node to which one slot within the caps leads from a node that has one.
2. In every such slot, q·(online jobs) − p·(offline jobs) ≤ (potential before) − (potential after).
3. No node without jobs has a lower potential than the start.

By 1, an input within the caps passes only through nodes with potentials. Add up 2 over its slots. The left side becomes
q·(online flow time) − p·(offline flow time). The right side becomes the potential at the start minus that at the end,
which is at most 0 by 3. So the input's ratio is at most p/q.

In 1 and 2, the offline schedule serves only sets of jobs to which no other could be added. That loses nothing: a
schedule that serves one more job can copy all that the other does later, and never holds more jobs.

For a scheduler that makes its random draws once, a node has its state and queue for each outcome of the draws, and the
online jobs are an expectation. The costs in 2 are then multiplied by the common denominator of the probabilities.

**What is trusted.** This file shares no code with the oracle, the simulation or the searches: the queues, the offline
moves, the nodes and the sums are its own. It reaches the scheduler only through the `CheckedScheduler`
that its caller passes in. That lists the outcomes of the scheduler's draws, and supplies the `SchedulerStepper`
which saves and restores the scheduler's state. These two services are shared with `exact`. On the file's own input,
which gives the lower bound, each answer from a restored state must agree with an ordinary run.

Start reading at `check`. Every key of a file is either checked, or returned as unchecked.
"""

from __future__ import annotations

import functools
import itertools
import math
import operator
import re
import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

Integers = tuple[int, ...]
Jobs = tuple[Integers, ...]
"""An offline job is (need, remaining size). An online one is (need, size, remaining size), with size 0 if hidden."""
SchedulerCall = Callable[[Any, int, Any], Iterable[Any]]
"""The scheduler during one run. It takes (queue, servers, now) and returns the jobs to serve."""

MAX_STALLED_SLOTS = 10_000
"""A scheduler stalls if jobs wait for more slots in a row than this while none arrives and none is served."""
MAX_SLOTS_TO_RECUR = 200_000
"""The queues of a repeating input must recur within about so many slots."""
MAX_JOB_SIZE = 1024
FRACTION = re.compile(r"\d{1,40}([./]\d{1,40})?")
"""It has no exponent and few digits, so that a short text cannot stand for a huge number."""


# ---- The interface ----


class Refuted(Exception):
    """The file does not prove what it states."""


class SchedulerStepper(Protocol):
    """Plays one slot of the scheduler from any state that it has been in. A state is known by its number.

    It raises if the scheduler's answer depends on anything but that state and the queue.
    """

    @property
    def starts(self) -> list[int]:
        """The initial state for each outcome of the scheduler's random draws."""

    def step(self, state: int, queue: Any, arrivals: Sequence[int] | None = None) -> tuple[list[int], int] | None:
        """Return the indices of the jobs served and the next state; None if that needs an age which the clock lacks.

        Without a clock, `arrivals` gives each job's arrival slot. By default all jobs arrived together.
        """

    @property
    def compares_arrivals(self) -> bool:
        """Whether the scheduler has compared arrival slots, although its states do not include them."""

    @property
    def assumptions(self) -> list[str]:
        """The statements about the scheduler that the calls so far rely on, and that could not be proved."""


class CheckedScheduler(Protocol):
    """The scheduler against which a file is checked."""

    identity: dict[str, Any]
    """Its name and its parameters, as a file has them under the keys `scheduler` and `parameters`."""
    randomized: bool
    rival: CheckedScheduler | None
    """The scheduler that made the offline schedule, if the file names one and it is available."""

    def start(self, seed: Any) -> SchedulerCall:
        """Begin a fresh run."""

    def outcomes(self, online_servers: int) -> list[tuple[Fraction, Any]]:
        """List the probability and the seed of each outcome. A run from such a seed raises if it draws any more."""

    def stepper(self, online_servers: int, ordered: bool, sizes: bool, clock: Any) -> SchedulerStepper:
        """The last three arguments say what the scheduler may depend on: the queue's order, sizes, and which times."""

    def paper_bound(self, servers: int, online_servers: int, powers_of_two: bool, max_size: int) -> float | None:
        """Return the paper's upper bound for the scheduler that the file names, if it has one."""


class Verification(NamedTuple):
    statements: list[str]
    """What the file proves, and what it does not."""
    unchecked: list[str]
    """The keys for which the check does not vouch."""


def check(keys: dict[str, Any], subject: CheckedScheduler, online_servers: int) -> Verification:
    """Check a parsed file, and raise `Refuted` if it fails. `online_servers` is the file's, or else the default."""
    kind = keys.get("kind", "witness")
    require(kind in ("witness", "repeating", "certificate"), f"unknown kind {str(kind)[:60]!r}")
    if kind == "witness":
        return check_with(check_witness, keys, subject, online_servers)
    check_claim = functools.partial(check_repeating_or_certificate, is_certificate=kind == "certificate")
    return check_with(check_claim, keys, subject, online_servers)


def check_with(
    check_claim: Callable[[TrackedFile, CheckedScheduler, int, int], list[str]],
    keys: dict[str, Any],
    subject: CheckedScheduler,
    online_servers: int,
) -> Verification:
    """Check what all kinds of file share. `check_claim` also gets K and the online servers, and checks the rest."""
    servers, online_servers = integers([keys.get("servers"), online_servers], "the numbers of servers")
    require(
        online_servers >= servers,
        f"online_servers is {online_servers}, but the scheduler has at least the K = {servers} servers",
    )
    file = TrackedFile(keys)
    try:
        statements = check_claim(file, subject, servers, online_servers)
    except KeyError as error:
        raise Refuted(f"the key {error} is missing") from error
    except (TypeError, ValueError, ArithmeticError) as error:
        raise Refuted(f"the file is malformed: {error}") from error
    for key in ("scheduler", "parameters"):
        if key not in keys:
            continue
        if keys[key] == subject.identity.get(key):
            file.checked.add(key)
        else:
            statements.append(
                f"The file gives its {key} as {str(keys[key])[:200]}. All this holds for the one named above."
            )
    return Verification(statements, sorted(keys.keys() - file.checked))


# ---- Reading a file ----


class TrackedFile:
    """A file's content, and the keys that have been checked. Reading from `keys` directly marks none as checked."""

    def __init__(self, keys: dict[str, Any]) -> None:
        self.keys = keys
        self.checked = {"format", "kind", "servers", "online_servers"}

    def take(self, key: str) -> Any:
        """Return the value of a required key, and mark it as checked. The caller must check it in full."""
        self.checked.add(key)
        return self.keys[key]

    def expect(self, key: str, actual: Any, description: str = "", required: bool = False) -> None:
        """Require the key's value to be `actual`. Unless it is `required`, the key may be absent."""
        if required or key in self.keys:
            stated = self.take(key)
            require(agrees(stated, actual), f"{description or key} is {actual}, not {str(stated)[:60]}")


def require(condition: object, message: str) -> None:
    if not condition:
        raise Refuted(message)


def agrees(stated: Any, actual: Any) -> bool:
    """Whether two values are equal. Floats may differ by rounding, and true and false do not count as 1 and 0."""
    if isinstance(actual, list):
        return isinstance(stated, list | tuple) and len(stated) == len(actual) and all(map(agrees, stated, actual))
    if isinstance(actual, dict):
        same_keys = isinstance(stated, dict) and stated.keys() == actual.keys()
        return same_keys and all(agrees(stated[key], value) for key, value in actual.items())
    if type(actual) is float:
        return type(stated) in (int, float) and math.isclose(stated, actual, rel_tol=1e-12, abs_tol=1e-12)
    return stated == actual and isinstance(stated, bool) == isinstance(actual, bool)


def integers(values: Any, description: str, low: float = 1, high: float = math.inf) -> Integers:
    """Require a list of integers from `low` to `high`, and return it as a tuple."""
    valid = isinstance(values, list) and all(type(value) is int and low <= value <= high for value in values)
    require(valid, f"{description} must be whole numbers from {low} to {high}, not {str(values)[:60]}")
    return tuple(values)


def integer(value: Any, description: str, low: float = 1, high: float = math.inf) -> int:
    return integers([value], description, low, high)[0]


def read_jobs(values: Iterable[Any], servers: int) -> Jobs:
    """Return (need, size) pairs. A repeating input writes a job as [need, size], or as its need if the size is 1."""
    jobs = tuple(integers(job if isinstance(job, list) else [job, 1], "needs and sizes") for job in values)
    require(all(need <= servers for need, _ in jobs), f"needs must be whole numbers from 1 to {servers}")
    return jobs


def checked_outcomes(file: TrackedFile, subject: CheckedScheduler, online_servers: int) -> list[tuple[Fraction, Any]]:
    """Return the (probability, seed) of each outcome, and compare them with the file's. Without draws there is one."""
    outcomes = subject.outcomes(online_servers) if subject.randomized else [(Fraction(1), 0)]
    probabilities = [probability for probability, _ in outcomes]
    require(sum(probabilities) == 1, "the probabilities of the outcomes do not add up to 1")
    file.expect("outcomes", [str(probability) for probability in probabilities])
    return outcomes


def check_rules(keys: dict[str, Any], servers: int, last_arrival: int, needs: set[int], max_size: int) -> None:
    """Require the jobs to keep to the stated horizon, sizes and needs.

    Those keys are not marked as checked, because the jobs cannot show that the search had exactly these rules.
    """
    for key, reached in (("horizon", last_arrival), ("max_size", max_size)):
        stated = keys.get(key, reached)
        require(type(stated) is int and stated >= reached, f"{key} is {str(stated)[:60]}, but the jobs reach {reached}")
    rule = keys.get("needs", "any")
    if rule == "any":
        return
    if rule == "powers":
        forbidden = {need for need in needs if need != servers and not is_power_of_two(need)}
    else:
        forbidden = needs - set(integers(rule, "needs, unless powers or any,", 1, servers))
    require(not forbidden, f"needs is {str(rule)[:60]}, but a job has need {min(forbidden, default=0)}")


def is_power_of_two(number: int) -> bool:
    return number.bit_count() == 1


# ---- Running the scheduler ----


@dataclass(eq=False)
class Job:
    """A job as the scheduler sees it."""

    arrival: int
    need: int
    size: int
    remaining: int


class SchedulerRun:
    """An ordinary run of the scheduler, slot by slot, which checks that each of its decisions is legal."""

    def __init__(self, scheduler: SchedulerCall, servers: int) -> None:
        self.scheduler = scheduler
        self.servers = servers
        self.queue: dict[Job, None] = {}
        """An ordered set, with the oldest job first."""
        self.slot = 0
        self.flow = 0
        self.stalled_slots = 0

    def decide(self) -> list[Job]:
        return list(self.scheduler(tuple(self.queue), self.servers, self.slot)) if self.queue else []

    def play_slot(self, arrivals: Iterable[Sequence[int]] = ()) -> None:
        """Play the next slot, in which these (need, size) jobs arrive."""
        self.slot += 1
        arrived = dict.fromkeys(Job(self.slot, need, size, size) for need, size in arrivals)
        self.queue |= arrived
        self.flow += len(self.queue)
        served = self.decide()
        legal = len(set(served)) == len(served) and all(job in self.queue for job in served)
        require(legal and sum(job.need for job in served) <= self.servers, f"illegal service in slot {self.slot}")
        self.stalled_slots = 0 if served or arrived or not self.queue else self.stalled_slots + 1
        require(self.stalled_slots <= MAX_STALLED_SLOTS, f"the scheduler stalls; slot {self.slot}")
        for job in served:
            job.remaining -= 1
            if not job.remaining:
                del self.queue[job]

    def play_input(self, jobs: Sequence[Integers]) -> int:
        """Play these (arrival, need, size) jobs until all are finished, and return the flow time."""
        for arrival, group in itertools.groupby(sorted(jobs, key=lambda job: job[0]), key=lambda job: job[0]):
            while self.queue and self.slot < arrival - 1:
                self.play_slot()
            self.slot = arrival - 1  # skips the slots without jobs, in which the scheduler is not called
            self.play_slot(job[1:] for job in group)
        while self.queue:
            self.play_slot()
        return self.flow


# ---- Witnesses ----


def check_witness(file: TrackedFile, subject: CheckedScheduler, servers: int, online_servers: int) -> list[str]:
    jobs = [integers(job, "a job's arrival, need and size") for job in file.take("jobs")]
    offline_flow = checked_offline_flow(jobs, file.take("offline_slots"), servers)
    file.expect("offline_flow", offline_flow, "the offline flow time", required=True)
    file.expect("job_count", len(jobs))
    offline_bound = consistent_offline_bound(file, offline_flow)

    # A randomized scheduler is run once for each outcome if the file lists those, and otherwise on the file's seeds.
    file.expect("randomized", subject.randomized)
    sampled = subject.randomized and "outcomes" not in file.keys
    if sampled:
        seeds = integers(file.take("scheduler_seeds"), "the seeds", 0)
        require(len(set(seeds)) == len(seeds), "a seed stands twice")
        runs = [(Fraction(1, len(seeds)), seed) for seed in seeds]
    else:
        runs = checked_outcomes(file, subject, online_servers)
    file.expect("runs", len(runs))
    file.expect("sampled", sampled)
    flows = [SchedulerRun(subject.start(seed), online_servers).play_input(jobs) for _, seed in runs]
    online_flow = sum((weight * flow for (weight, _), flow in zip(runs, flows, strict=True)), Fraction(0))
    printed_flow = float(online_flow) if subject.randomized else int(online_flow)
    file.expect("online_flow", printed_flow, "the online flow time", required=True)

    ratio = online_flow / offline_flow
    file.expect("ratio", float(ratio), f"the ratio is {ratio}, whose nearest float")
    ratio_upper = float(online_flow / offline_bound)
    require(
        agrees(file.keys.get("ratio_upper", ratio_upper), ratio_upper),
        f"with its offline bound, ratio_upper is {ratio_upper}",
    )
    margin = margin_of_error(flows) if sampled else 0
    min_offline_flow = offline_flow if "against" in file.keys else offline_bound  # a rival's flow time is known exactly
    interval = [float((online_flow - margin) / offline_flow), float((online_flow + margin) / min_offline_flow)]
    file.expect("confidence_interval", interval if subject.randomized else None)

    arrivals, needs, sizes = zip(*jobs, strict=True)
    check_rules(file.keys, servers, max(arrivals), set(needs), max(sizes))
    powers_of_two = all(map(is_power_of_two, {servers, *needs}))
    file.expect("paper_bound", subject.paper_bound(servers, online_servers, powers_of_two, max(sizes)))

    if sampled:
        conclusion = (
            f"Over the file's {len(runs)} seeds the mean ratio is at least {ratio}. That and its "
            "interval estimate the expectation only if the seeds were not picked for it, which is not checked."
        )
    elif subject.randomized:
        conclusion = f"Over all {len(runs)} outcomes of its random draws, the expected ratio is at least {ratio}."
    else:
        conclusion = f"The ratio is at least {online_flow}/{offline_flow}."
    return [
        f"The offline schedule is feasible on {servers} servers, with flow time {offline_flow}.",
        f"The scheduler on {online_servers} servers has flow time {printed_flow}.",
        *check_load(file, jobs, servers),
        *check_rival(file, subject.rival, jobs, servers, offline_flow),
        conclusion,
        "Not checked: that the offline schedule is optimal, that no input is worse, or how the input was found.",
    ]


def checked_offline_flow(jobs: list[Integers], slots_by_job: Any, servers: int) -> int:
    """Require the offline schedule to be feasible, and return its flow time."""
    require(jobs and len(slots_by_job) == len(jobs), "there must be jobs, and a list of slots for each")
    busy_servers: Counter[int] = Counter()
    flow = 0
    for number, ((arrival, need, size), slots) in enumerate(zip(jobs, slots_by_job, strict=True), 1):
        integers(slots, f"the offline slots of job {number}", low=arrival)
        require(len(slots) == len(set(slots)) == size, f"job {number} is not served in exactly {size} different slots")
        for slot in slots:
            busy_servers[slot] += need
            require(busy_servers[slot] <= servers, f"the offline schedule overbooks slot {slot}")
        flow += max(slots) - arrival + 1
    return flow


def consistent_offline_bound(file: TrackedFile, offline_flow: int) -> int:
    """Return the stated lower bound on the optimum. It cannot be proved here, but must not contradict the file."""
    bound = integer(file.keys["offline_bound"], "offline_bound")
    require(bound <= offline_flow, "the offline bound lies above a feasible schedule")
    is_tight = bound == offline_flow
    exact = file.keys.get("exact", is_tight)
    require(exact is is_tight, f"it says exact is {exact}, but its bound is {'tight' if is_tight else 'not tight'}")
    return bound


def check_load(file: TrackedFile, jobs: list[Integers], servers: int) -> list[str]:
    """If the file states a token bucket, require any t slots to release a volume of at most load·K·t + burst."""
    if "max_load" not in file.keys and "burst" not in file.keys:
        return []
    load = file.take("max_load")
    burst = integer(file.take("burst"), "burst", 0)
    require(type(load) in (int, float) and load > 0, f"max_load must be a positive number, not {str(load)[:60]}")
    rate = Fraction(str(load)) * servers  # from the text, so that 0.7 is exactly 7/10
    volumes: Counter[int] = Counter()
    for arrival, need, size in jobs:
        volumes[arrival] += need * size
    # `excess` is the maximum of (volume released − rate·t) over all runs of t slots that end in the current slot.
    excess = Fraction(0)
    previous_slot = 0
    for slot, volume in sorted(volumes.items()):
        idle_slots = slot - previous_slot - 1
        excess = max(Fraction(0), excess - rate * idle_slots) + volume - rate
        require(excess <= burst, f"the slots up to {slot} pass the limit of load {load} with burst {burst}")
        previous_slot = slot
    return [f"Any t consecutive slots release a volume of at most {load}·{servers}·t + {burst}."]


def check_rival(
    file: TrackedFile, rival: CheckedScheduler | None, jobs: list[Integers], servers: int, offline_flow: int
) -> list[str]:
    """If the file says that a rival made its offline schedule, require the rival to have that flow time."""
    if "against" not in file.keys:
        return []
    if rival is None:
        return ["Not checked: that the offline schedule is the rival's. Name that with --against."]
    name = rival.identity["scheduler"]
    flow = SchedulerRun(rival.start(0), servers).play_input(jobs)
    require(not rival.randomized, f"the rival {name} is randomized, so it has no one flow time")
    require(flow == offline_flow, f"the rival {name} has flow time {flow}, not {offline_flow}")
    if file.keys["against"] == name:
        file.checked.add("against")
    return [f"The rival {name} on {servers} servers has that offline flow time."]


def margin_of_error(flows: list[int]) -> float:
    """Return half the width of the 95% confidence interval for the mean of these samples."""
    require(len(flows) >= 3, "there must be three seeds or more")
    degrees_of_freedom = len(flows) - 1
    # An approximation from above of the 97.5% quantile of Student's t distribution.
    quantile = 1.96 + 2.38 / degrees_of_freedom + 4.7 / degrees_of_freedom**2
    return quantile * statistics.stdev(flows) / math.sqrt(len(flows))


# ---- Repeating inputs ----


def check_repeating_or_certificate(
    file: TrackedFile, subject: CheckedScheduler, servers: int, online_servers: int, is_certificate: bool
) -> list[str]:
    """Check the repeating input, which both kinds of file have, and then the potentials of a certificate."""
    fraction = str(file.take("ratio_fraction"))
    require(FRACTION.fullmatch(fraction), f"ratio_fraction must be p/q in whole numbers, not {fraction[:60]}")
    ratio = Fraction(fraction)
    require(agrees(file.keys.get("ratio", float(ratio)), float(ratio)), "the file states two different ratios")
    file.checked.add("ratio")
    online = OnlinePositions(file, subject, online_servers, is_certificate)
    statements = []
    if subject.randomized:
        statements.append(f"Flow times are means over all {len(online.outcomes)} outcomes of its random draws.")
    statements.append(check_repeating_input(file, subject, online, servers, ratio))
    if is_certificate:
        statements += PotentialCheck(file, online, servers, ratio).check()
    else:
        statements.append("Not checked: that no input is worse.")
    return statements + [f"Assumed: {assumption}." for assumption in online.stepper.assumptions]


class Numbering(dict[Any, int]):
    """Gives each new key the next number. Numbers are quicker to hash and compare than the tuples they stand for."""

    def __init__(self) -> None:
        self.by_number: list[Any] = []

    def __missing__(self, key: Any) -> int:
        self.by_number.append(key)
        return self.setdefault(key, len(self))


class OnlinePositions:
    """The scheduler's moves between *positions*. A position is a state and a queue, and is known by its number.

    The queue is oldest first, or sorted if the file says that its order does not matter.
    """

    def __init__(self, file: TrackedFile, subject: CheckedScheduler, servers: int, is_certificate: bool) -> None:
        self.servers = servers
        self.ordered = file.take("ordered") if is_certificate else True
        self.shows_sizes = file.keys.get("reads_size", file.keys.get("max_size", 1) == 1)
        require(type(self.ordered) is type(self.shows_sizes) is bool, "ordered and reads_size must be true or false")
        require(self.ordered or "clock" not in file.keys, "a clock gives the ages in the queue's order")
        self.outcomes = checked_outcomes(file, subject, servers)
        self.stepper = subject.stepper(servers, self.ordered, self.shows_sizes, file.keys.get("clock"))
        self.positions = Numbering()
        self.starts = tuple(self.positions[state, ()] for state in self.stepper.starts)
        # Both moves are memoised. They are called as after_arrival(job)(position) and as after_slot(position).
        self.after_arrival = functools.cache(lambda job: functools.cache(functools.partial(self._after_arrival, job)))
        self.after_slot = functools.cache(self._after_slot)

    def queue(self, position: int) -> Jobs:
        return tuple(self.positions.by_number[position][1])

    def queue_entry(self, need: int, size: int, remaining: int) -> Integers:
        return need, size if self.shows_sizes else 0, remaining

    def _after_arrival(self, job: Integers, position: int) -> int:
        state, queue = self.positions.by_number[position]
        need, size = job
        queue += (self.queue_entry(need, size, size),)
        return self.positions[state, queue if self.ordered else tuple(sorted(queue))]

    def _after_slot(self, position: int) -> int | None:
        """Return the position after the scheduler has served, or None if it needs an age that the clock lacks.

        Where a position lacks the queue's order or its arrival slots, one other choice of them must give the same.
        """
        state, queue = self.positions.by_number[position]
        after = self._serve(state, queue)
        if not self.ordered and self._serve(state, queue[::-1]) != after:
            raise Refuted(f"the order of the queue {[job[0] for job in queue]} matters, which the certificate denies")
        if self.stepper.compares_arrivals and self._serve(state, queue, range(1, len(queue) + 1)) != after:
            raise Refuted(f"the arrival times in the queue {[job[0] for job in queue]} matter")
        return after

    def _serve(self, state: int, queue: Jobs, arrivals: Sequence[int] | None = None) -> int | None:
        answer = self.stepper.step(state, queue, arrivals)
        if answer is None:
            return None
        served, next_state = answer
        require(sum(queue[index][0] for index in served) <= self.servers, "the scheduler overbooks its servers")
        waiting = []
        for index, (need, size, remaining) in enumerate(queue):
            if index not in served:
                waiting.append((need, size, remaining))
            elif remaining > 1:
                waiting.append((need, size, remaining - 1))
        return self.positions[next_state, tuple(waiting if self.ordered else sorted(waiting))]


class LockstepRun(SchedulerRun):
    """An ordinary run with the stepper beside it. The two must agree in every slot, and the stepper gives the state."""

    def __init__(self, scheduler: SchedulerCall, online: OnlinePositions, state: int) -> None:
        super().__init__(scheduler, online.servers)
        self.online = online
        self.state = state

    def decide(self) -> list[Job]:
        served = super().decide()
        queue = list(self.queue)
        answer = self.online.stepper.step(self.state, self.entries(queue), [job.arrival for job in queue])
        if answer is None or {queue[index] for index in answer[0]} != set(served):
            raise Refuted(f"the scheduler's state does not settle what it serves in slot {self.slot}")
        self.state = answer[1]
        return served

    def entries(self, jobs: Iterable[Job]) -> Jobs:
        return tuple(self.online.queue_entry(job.need, job.size, job.remaining) for job in jobs)

    def queue_by_arrival(self) -> tuple[Jobs, ...]:
        """Return the queue in its true order, in groups of jobs that arrived together."""
        return tuple(self.entries(group) for _, group in itertools.groupby(self.queue, key=lambda job: job.arrival))


def check_repeating_input(
    file: TrackedFile, subject: CheckedScheduler, online: OnlinePositions, servers: int, ratio: Fraction
) -> str:
    """Check the lower bound of the module's docstring, and that the input keeps to the stated rules and caps."""
    starts = zip(online.outcomes, online.stepper.starts, strict=True)
    runs = {LockstepRun(subject.start(seed), online, state): probability for (probability, seed), state in starts}
    rules = {"needs": file.keys.get("needs", "any"), "max_size": file.keys.get("max_size", 1)}
    offline_jobs = Counter[Integers]()
    longest_backlogs = {"offline_backlog": 0, "online_backlog": 0}

    def expected_online_flow() -> Any:
        return sum(probability * run.flow for run, probability in runs.items())

    def play(slots: Iterable[dict[str, Any]]) -> tuple[Any, int]:
        """Play these slots on both sides, and return the online and the offline flow time in them."""
        online_flow_before = expected_online_flow()
        offline_flow = 0
        for slot in slots:
            arrive, serve = read_jobs(slot["arrive"], servers), read_jobs(slot["serve"], servers)
            check_rules(rules, servers, 1, {need for need, _ in arrive}, max((size for _, size in arrive), default=1))
            for run in runs:
                run.play_slot(arrive)
                longest_backlogs["online_backlog"] = max(longest_backlogs["online_backlog"], len(run.queue))
            offline_jobs.update(arrive)
            offline_flow += offline_jobs.total()
            legal = Counter(serve) <= offline_jobs and sum(need for need, _ in serve) <= servers
            require(legal, f"illegal offline service in slot {run.slot}")
            offline_jobs.subtract(serve)
            offline_jobs.update((need, remaining - 1) for need, remaining in serve if remaining > 1)
            longest_backlogs["offline_backlog"] = max(longest_backlogs["offline_backlog"], offline_jobs.total())
        return expected_online_flow() - online_flow_before, offline_flow

    def backlogs() -> tuple[list[list[Integers]], Counter[Integers]]:
        """Return a copy of what each run and the offline schedule hold, without regard to order."""
        return [sorted(run.entries(run.queue)) for run in runs], offline_jobs.copy()

    online_flow, offline_flow = play(file.take("prefix"))
    cycle = file.take("cycle")
    require(cycle, "the cycle is empty")
    if cycle == [{"arrive": [], "serve": []}]:
        require(not offline_jobs.total() and not any(run.queue for run in runs), "jobs are left when the input ends")
        has_ratio = offline_flow > 0 and online_flow == ratio * offline_flow
        require(has_ratio, f"the input costs {online_flow} to {offline_flow}")
        statement = f"The input ends after its prefix, with a ratio of at least {ratio}."
    else:
        first_backlogs = backlogs()
        first_states = [run.state for run in runs]
        seen_queues = set()
        while (queues := tuple(run.queue_by_arrival() for run in runs)) not in seen_queues:
            seen_queues.add(queues)
            require(len(seen_queues) <= 2 + MAX_SLOTS_TO_RECUR // len(cycle), "the queue does not recur")
            online_flow, offline_flow = play(cycle)
            require(backlogs() == first_backlogs, "the backlogs have not returned after a round")
            require([run.state for run in runs] == first_states, "the scheduler's state has not returned after a round")
            has_ratio = offline_flow > 0 and online_flow == ratio * offline_flow
            require(has_ratio, f"a round costs {online_flow} to {offline_flow}")
        statement = (
            f"Both backlogs and the scheduler's state return, so the worst ratio is at least {ratio} in the limit."
        )
    for key, longest in longest_backlogs.items():
        cap = integer(file.keys.get(key, longest), key, 0)
        require(longest <= cap, f"{key} is {cap}, but the input leaves {longest} jobs waiting")
    return statement


# ---- Certificates ----

CertificateNode = tuple[Integers, int]
"""The scheduler's position for each outcome, and the number of the offline backlog. Messages call it a state."""


class PotentialCheck:
    """Checks conditions 1 to 3 of the module's docstring.

    A slot's jobs arrive one at a time, so the slot passes through nodes that have no potential in the file. The *value*
    of a node is the maximum, over all ways to finish the slot from there, of q·(online jobs) − p·(offline jobs) plus
    the potential after the slot. Condition 2 then says that no node's value exceeds its potential. Each value is
    computed once, however many sequences of arrivals lead to the node.
    """

    def __init__(self, file: TrackedFile, online: OnlinePositions, servers: int, ratio: Fraction) -> None:
        self.file = file
        self.online = online
        self.servers = servers
        self.ratio = ratio
        self.needs = integers(file.take("needs"), "needs", 1, servers)
        self.max_size = integer(file.take("max_size") if "max_size" in file.keys else 1, "max_size", 1, MAX_JOB_SIZE)
        self.offline_cap = file.take("offline_backlog")  # `check_repeating_input` has checked that both are integers
        self.online_cap = file.take("online_backlog")

        # What one job costs in one slot: offline, and online in each outcome.
        scale = math.lcm(*(probability.denominator for probability, _ in online.outcomes))
        self.offline_job_cost = ratio.numerator * scale
        self.online_job_costs = [int(probability * scale) * ratio.denominator for probability, _ in online.outcomes]

        self.backlogs = Numbering()
        self.potentials = defaultdict[Integers, dict[int, int]](dict)
        """By the scheduler's positions, and then by the offline backlog."""
        self.online_cap_binds = False
        self.clock_cuts = False
        self.online_service = functools.cache(self._online_service)
        self.offline_service = functools.cache(self._offline_service)
        self.possible_arrivals = functools.cache(self._possible_arrivals)

    def check(self) -> list[str]:
        stated_nodes = integer(self.file.keys.get("states", 2**62), "states")
        self.read_potentials()
        listed = {
            (positions, backlog): potential
            for positions, by_backlog in self.potentials.items()
            for backlog, potential in by_backlog.items()
        }
        empty_backlog = self.backlogs[()]
        start = self.online.starts, empty_backlog
        require(start in listed, "the empty state has no potential")
        values: dict[CertificateNode, float] = {}
        for node, potential in listed.items():
            self.compute_values(node, values, stated_nodes)
            if values[node] > potential:
                raise Refuted(f"a slot from {self.describe(*node)} beats the potential")
            positions, backlog = node
            if backlog == empty_backlog and not any(map(self.online.queue, positions)):
                require(potential >= listed[start], "an input can end at a lower potential than it starts")
        self.file.expect("states", len(values))
        self.file.expect("online_cap_binds", self.online_cap_binds)
        self.file.expect("clock_cuts", self.clock_cuts)

        sizes = "size-1 jobs" if self.max_size == 1 else f"jobs of sizes up to {self.max_size}"
        left_out = "inputs beyond those caps"
        if self.clock_cuts:
            left_out += ", or on which the scheduler needs an age that the clock lacks"
        return [
            f"The potentials of the {len(listed):,} states between slots hold over every transition: the ratio is at "
            f"most {self.ratio} for every input of {sizes} with needs {', '.join(map(str, self.needs))} on which, "
            f"after each slot, an optimal schedule's backlog is at most {self.offline_cap} and the scheduler's at most "
            f"{self.online_cap}.",
            f"Not checked: {left_out}.",
        ]

    def read_potentials(self) -> None:
        """Fill in `potentials`. A file stores no state of the scheduler, so each position is reached by playing to it.

        The key `positions` defines each position as an earlier one and a move: a job's arrival, or null for the end of
        the slot. A file without that key gives a position as a queue, with the scheduler in its initial state.
        """
        file, online = self.file, self.online
        has_positions = "positions" in file.keys
        defined = list[Any](online.starts)
        if has_positions:
            for earlier, move in file.take("positions"):
                make_move = (
                    online.after_slot if move is None else online.after_arrival(*read_jobs([move], self.servers))
                )
                defined.append(make_move(defined[integer(earlier, "a position", 0, len(defined) - 1)]))
        for online_side, offline_jobs, potential in file.take("potentials"):
            if has_positions:
                positions = tuple(defined[index] for index in integers(online_side, "positions", 0, len(defined) - 1))
            else:
                positions = online.starts
                for job in read_jobs(online_side, self.servers):
                    positions = tuple(map(online.after_arrival(job), positions))
            backlog = self.backlogs[read_jobs(offline_jobs, self.servers)]
            self.potentials[positions][backlog] = integer(potential, "potentials", -math.inf)

    def compute_values(self, root: CertificateNode, values: dict[CertificateNode, float], stated_nodes: int) -> None:
        """Add to `values` the value of `root`, and that of every node which arrivals reach from it.

        A node's value is the greatest of `value_if_slot_ends` and its children's values, where a child has one more
        arrival. The depth-first search has its own stack, because a backlog can be longer than the recursion limit. A
        node is pushed first without its children, to be expanded, and then with them, to be finished after them.
        """
        stack: list[tuple[CertificateNode, float, list[CertificateNode] | None]] = [(root, 0, None)]
        while stack:
            node, own_value, children = stack.pop()
            if children is not None:
                values[node] = max([own_value, *map(values.__getitem__, children)])
            elif node not in values:
                positions, backlog = node
                children = [(tuple(map(move, positions)), larger) for move, larger in self.possible_arrivals(backlog)]
                stack.append((node, self.value_if_slot_ends(positions, backlog), children))
                stack += [(child, 0, None) for child in children if child not in values]
                # Give up early if the caps allow far more nodes than the file states. The backlog's length counts too,
                # since with a huge cap the search goes ever deeper without finishing a node.
                if len(values) + len(self.backlogs.by_number[backlog]) > 2 * stated_nodes + 1000:
                    raise Refuted(f"there are far more than the stated {stated_nodes} states")

    def value_if_slot_ends(self, positions: Integers, backlog: int) -> float:
        """Return a node's value if no more jobs arrive in this slot, or −∞ if that input is left out.

        This also checks condition 1: every node to which the slot can lead must have a potential.
        """
        online_cost, next_positions = self.online_service(positions)
        offline_cost, next_backlogs = self.offline_service(backlog)
        if next_positions is None or not next_backlogs:
            return -math.inf
        try:
            return online_cost - offline_cost + max(map(self.potentials[next_positions].__getitem__, next_backlogs))
        except KeyError as missing:
            state = self.describe(next_positions, *missing.args)
            raise Refuted(f"{state} can be reached but has no potential; is the file for another scheduler?") from None

    def describe(self, positions: Integers, backlog: int) -> str:
        queues = ", ".join(str([job[0] for job in self.online.queue(position)]) for position in positions)
        offline_needs = [need for need, _ in self.backlogs.by_number[backlog]]
        return f"a state with needs {queues} online and {offline_needs} offline"

    def _online_service(self, positions: Integers) -> tuple[int, Integers | None]:
        """Return the slot's online cost and the positions after it. Those are None if the input is left out."""
        after: Any = tuple(map(self.online.after_slot, positions))
        needs_unknown_age = None in after
        passes_cap = any(len(self.online.queue(each)) > self.online_cap for each in after if each is not None)
        self.clock_cuts |= needs_unknown_age
        self.online_cap_binds |= passes_cap
        queue_lengths = map(len, map(self.online.queue, positions))
        cost = sum(map(operator.mul, self.online_job_costs, queue_lengths))
        return cost, None if needs_unknown_age or passes_cap else after

    def _offline_service(self, backlog: int) -> tuple[int, list[int]]:
        """Return the slot's offline cost, and every backlog within the cap that the slot can leave."""
        jobs = self.backlogs.by_number[backlog]
        next_backlogs = [self.backlogs[left] for left in leftovers(jobs, self.servers, self.offline_cap)]
        return self.offline_job_cost * len(jobs), next_backlogs

    def _possible_arrivals(self, backlog: int) -> list[tuple[Callable[[int], int], int]]:
        """List the jobs after whose arrival the offline cap can still be met.

        Each is given as the function that adds it to a position, and the offline backlog that includes it.
        """
        arrivals: list[tuple[Callable[[int], int], int]] = []
        for job in itertools.product(self.needs, range(1, self.max_size + 1)):
            larger = self.backlogs[tuple(sorted((*self.backlogs.by_number[backlog], job)))]
            _, next_backlogs = self.offline_service(larger)
            if next_backlogs:
                arrivals.append((self.online.after_arrival(job), larger))
        return arrivals


def leftovers(jobs: Jobs, servers: int, cap: int) -> set[Jobs]:
    """Return each backlog of at most `cap` jobs that is left by serving a set of jobs to which none could be added."""
    # Decide for one type of job after another how many to serve. A partial choice has the jobs that it leaves, its
    # idle servers, and the least need of a job that it does not serve.
    choices: list[tuple[Jobs, int, float]] = [((), servers, math.inf)]
    for (need, remaining), count in Counter(jobs).items():
        extended = []
        for left_so_far, idle, min_unserved_need in choices:
            for served in range(min(count, idle // need) + 1):
                unfinished = ((need, remaining - 1),) * served if remaining > 1 else ()
                left = left_so_far + unfinished + ((need, remaining),) * (count - served)
                if len(left) <= cap:
                    new_min = min_unserved_need if served == count else min(min_unserved_need, need)
                    extended.append((left, idle - served * need, new_min))
        choices = extended
    return {tuple(sorted(left)) for left, idle, min_unserved_need in choices if min_unserved_need > idle}
