import functools
import inspect
import random
import sys
import threading
import time
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

import adversary
from adversary import InputError
from adversary.loading import resolve
from agents.exact.offline import Offline, count_states
from envs.schedulers.greedy import greedy
from envs.schedulers.ra import ra
from examples.my_scheduler import pack
from tests.helpers import EXAMPLE, instances


@pytest.mark.parametrize(
    ("name", "servers", "offline", "online", "ratio", "grows"),
    [
        ("ra", 2, 6, 30, 1, False),
        ("ra", 4, 5, 30, 2, False),
        ("ra", 8, 3, 40, 4, False),
        ("ra", 16, 1, 40, 8, False),
        ("sfa", 4, 3, 13, Fraction(16, 7), True),
        ("sfa", 2, 6, 12, Fraction(7, 4), True),
        ("greedy", 4, 2, 8, 9, True),
        ("greedy", 4, 2, 12, 13, True),
    ],
)
def test_known_ratios_with_certificates(tmp_path, name, servers, offline, online, ratio, grows):
    result = adversary.exact(name, servers, offline_backlog=offline, online_backlog=online, out=tmp_path / "c.json")
    assert (result.ratio, result.grows_with_cap) == (ratio, grows)
    assert ("grows with this cap" in str(result)) == grows
    assert adversary.verify(tmp_path / "c.json")
    assert result.witness(3000).ratio > 0.97 * ratio


@pytest.mark.parametrize(
    ("name", "options", "ratio"),
    [
        ("ra-e", {"needs": "any"}, 1),
        ("ra-e", {"online_servers": 5}, Fraction(6, 5)),
        (f"{EXAMPLE}:widest_first", {}, 3),
    ],
)
def test_other_settings(tmp_path, name, options, ratio):
    assert adversary.exact(name, 4, offline_backlog=2, out=tmp_path / "c.json", **options).ratio == ratio
    assert adversary.verify(tmp_path / "c.json", name)


@given(instances(jobs=30, size=1, slots=12, powers=True))
def test_no_input_beats_the_argued_bounds(instance):
    by_ra, by_sfa = adversary.replay(instance, ["ra", "sfa"])
    assert by_ra.ratio <= instance.servers / 2 and by_sfa.ratio <= instance.servers


LATE = 10**9
"""Every flaw below waits for this long, so no trial of the answers would find it."""
CALLS = 0
SEEN = {"calls": 0}


def switch(count, queue, servers):
    return (ra if count < LATE else greedy)(queue, servers)


class Timer:
    def __init__(self):
        self.calls = 0

    def __call__(self, queue, servers):
        self.calls += 1
        return switch(self.calls, queue, servers)


class SlottedTimer:
    __slots__ = ("calls",)
    __init__, __call__ = Timer.__init__, Timer.__call__


class OnTheClass:
    total = 0

    def __call__(self, queue, servers):
        OnTheClass.total += 1
        return switch(self.total, queue, servers)


class Holder:
    """Keeps its timer in whatever it is given."""

    def __init__(self, held, tick):
        self.held, self.tick = held, tick

    def __call__(self, queue, servers):
        return switch(self.tick(self.held), queue, servers)


def in_a_closure():
    waited = 0

    def scheduler(queue, servers):
        nonlocal waited
        waited += 1
        return switch(waited, queue, servers)

    return scheduler


def in_a_global(queue, servers):
    global CALLS
    CALLS += 1
    return switch(CALLS, queue, servers)


def count_in_a_helper():
    SEEN["calls"] += 1
    return SEEN["calls"]


@functools.cache
def singleton():
    return {"calls": 0}


def in_a_cache(queue, servers):
    singleton()["calls"] += 1
    return switch(singleton()["calls"], queue, servers)


def in_a_default(queue, servers, history=[]):  # noqa: B006
    history.append(0)
    return switch(len(history), queue, servers)


def swallows_errors(queue, servers):
    try:
        age = queue[-1].arrival - queue[0].arrival
    except BaseException:
        age = 0
    return switch(age, queue, servers)


class OneHiddenCoin:
    def __init__(self):
        self.unlucky = random.random() < 1 / LATE

    def __call__(self, queue, servers):
        return switch(self.unlucky * LATE, queue, servers)


REFUSED = {
    "a built-in timer": ("wait-5000", "memory: `waited`"),
    "a mode": (f"{EXAMPLE}:TakeTurns", "memory: `wide`"),
    "an attribute": (Timer, "memory: `calls`"),
    "an object": (Timer(), "memory: `calls`"),
    "a method": (Timer().__call__, "memory: `calls`"),
    "a slot": (SlottedTimer, "memory: `calls`"),
    "a class attribute": (OnTheClass, "memory: `total`"),
    "a closure": (in_a_closure(), "memory: `waited`"),
    "a global": (in_a_global, "memory: `CALLS`"),
    "a helper's global": (lambda queue, servers: switch(count_in_a_helper(), queue, servers), "memory: `SEEN`"),
    "a cached value": (in_a_cache, r"memory: `what singleton\(\) returns`"),
    "a default": (in_a_default, "memory: `history`"),
    "an array": (Holder(np.zeros(1), lambda held: np.add(held, 1, out=held)[0]), "memory: `held`"),
    "an iterator": (Holder(iter(range(LATE)), next), "memory: `held`"),
    "a generator": (Holder((n for n in range(LATE)), next), r"held \(generator\), whose state cannot be seen"),
    "its own coins": (Holder(random.Random(0), lambda held: LATE * (held.random() < 1 / LATE)), "memory: `held`"),
    "the slot": (lambda queue, servers, now: switch(now, queue, servers), "the slot, `now`"),
    "an arrival": (lambda queue, servers: switch(queue[0].arrival, queue, servers), "arrival times"),
    "an age": (swallows_errors, "arrival times"),
    "an array of arrivals": (
        lambda q, servers: switch(np.array([j.arrival for j in q], int)[0], q, servers),
        "arrival",
    ),
    "ties in age": (lambda q, servers: pack(sorted(q, key=lambda j: (j.arrival, -j.need)), servers), "arrival times"),
    "the time of day": (lambda queue, servers: switch(time.time() - 10 * LATE, queue, servers), "time of day"),
    "rng": (f"{EXAMPLE}:CoinFlip", "takes a random generator"),
    "a rare coin": (lambda queue, servers: switch(random.randrange(LATE + 1), queue, servers), "is random"),
    "numpy's coin": (lambda queue, servers: switch(np.random.randint(LATE + 1), queue, servers), "is random"),
    "a coin at the start": (OneHiddenCoin, "is random"),
}


@pytest.fixture(scope="module")
def certificate_of_ra(tmp_path_factory):
    adversary.exact("ra", 4, out=(path := tmp_path_factory.mktemp("ra") / "certificate.json"))
    return path


@pytest.mark.parametrize("kind", REFUSED)
def test_a_scheduler_that_needs_more_than_its_queue_is_refused(certificate_of_ra, kind):
    scheduler, reason = REFUSED[kind]
    with pytest.raises(InputError, match=reason):
        adversary.exact(scheduler, 4)
    assert not adversary.verify(certificate_of_ra, scheduler)


@functools.cache
def weight(need):
    return need


class Configured:
    def __init__(self, sign=1):
        self.sign, self.running, self.lock = sign, [], threading.Lock()

    def __call__(self, queue, servers, now):
        with self.lock:
            served = ra(sorted(queue, key=lambda job: (self.sign * weight(job.need), job.arrival)), servers)
        self.running = [job for job in served if job.remaining > 1]
        return served


def test_what_is_only_set_up_or_logged_is_no_memory(tmp_path):
    log = []

    def logging(queue, servers):
        log.append(f"{queue[0]} arrived in {queue[0].arrival:>4}")
        return ra(queue, servers)

    for scheduler in (Configured, Configured(), functools.partial(Configured, 1), logging):
        result = adversary.exact(scheduler, 4, out=tmp_path / "c.json")
        assert result.ratio == 2 and adversary.verify(tmp_path / "c.json", scheduler)
        assert ("which jobs arrived together" in str(result)) == (scheduler is not logging)
    assert log


def test_a_module_that_is_imported_in_the_call_is_watched(tmp_path):
    (tmp_path / "late_package").mkdir()
    (tmp_path / "late_package" / "timer.py").write_text("calls = 0\n")
    head = "(queue, servers):\n    from late_package import timer\n"
    (tmp_path / "mine.py").write_text(
        f"def counts{head}    timer.calls += 1\n    return queue[:1]\n"
        f"def reads{head}    return queue[: 1 + timer.calls]\n"
    )
    with pytest.raises(InputError, match="memory: `calls`"):
        adversary.exact(f"{tmp_path}/mine.py:counts", 1)
    assert adversary.exact(f"{tmp_path}/mine.py:reads", 1).ratio == 1


def test_only_what_is_assumed_is_printed():
    assert adversary.exact("fcfs", 2, online_backlog=3).to_dict()["assumptions"] == []
    assert adversary.exact("ra", 2).to_dict()["assumptions"] == ["the order of the queue does not matter"]
    assert "from numpy is the same" in str(adversary.exact(lambda queue, servers: queue[: np.int64(1)], 1))


def test_long_backlogs_need_no_recursion(tmp_path):
    """Run with room for fewer calls than the backlog has jobs."""
    limit = sys.getrecursionlimit()
    adversary.exact("ra", 1, out=tmp_path / "c.json")
    sys.setrecursionlimit(len(inspect.stack(0)) + 80)
    try:
        adversary.exact("ra", 1, offline_backlog=120, online_backlog=120, out=tmp_path / "c.json")
        assert adversary.verify(tmp_path / "c.json")
    finally:
        sys.setrecursionlimit(limit)


@pytest.mark.parametrize(("name", "servers"), [("ra", 1024), ("sfa", 16), ("ra", 32)])
def test_a_state_space_past_the_budget_is_refused(name, servers):
    with pytest.raises(InputError, match="does not fit in 1 GB"):
        adversary.exact(name, servers, offline_backlog=3, online_backlog=40, memory=1)


@pytest.mark.parametrize("cap", range(4))
def test_states_are_counted_without_listing_them(cap):
    assert count_states(6, range(1, 7), cap) == len(Offline.build(6, range(1, 7), cap).states)


def test_a_user_function_gets_the_built_ins_answer():
    assert adversary.exact(resolve("sfa").source, 4, offline_backlog=3, online_backlog=13).ratio == Fraction(16, 7)
