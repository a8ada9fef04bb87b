import itertools
import json
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adversary import Instance, Job
from adversary.loading import resolve
from envs.oracle.srpt import srpt_bound
from envs.simulation.online import simulate
from envs.simulation.python import Simulation
from envs.simulation.twins.catalog import TWINS
from tests.helpers import instances, stream


def first_slot(name, jobs, servers=8):
    instance = Instance(servers, [(1, *job) if isinstance(job, tuple) else (1, job, 1) for job in jobs])
    return [place for place, slots in enumerate(simulate(resolve(name), instance).by_job(), 1) if 1 in slots]


@pytest.mark.parametrize(
    ("name", "needs", "served"),
    [
        ("ra", [1, 1, 1, 1, 2, 4], [3, 4, 5, 6]),
        ("ra", [1, 1, 1, 1, 2, 8], [6]),
        ("ra-e", [1, 1, 1, 1, 2, 4], [1, 2, 3, 4, 5, 6]),
        ("ra-e", [1, 1, 1, 3, 6], [1, 2, 3, 4, 5]),
    ],
)
def test_the_papers_worked_examples(name, needs, served):
    assert first_slot(name, needs) == served


@pytest.mark.parametrize(
    ("name", "jobs", "served"),
    [
        ("fcfs", [4, 8, 2], [1]),
        ("first-fit", [4, 8, 2], [1, 3]),
        ("greedy", [8, 4, 1, 4], [2, 3]),
        ("sfa", [1, 2, 8, 4], [3]),
        ("sfa", [1, 5, 4], [2]),
        ("msf", [1, 5, 4, 2], [1, 2, 4]),
        ("max-weight", [8, 8, 8, 1], [1]),
        ("max-weight", [8, 8, 8, 1, 1], [4, 5]),
        ("srpt", [(1, 3), (8, 2), (2, 1)], [1, 3]),
        ("sfa-srpt", [(8, 3), (4, 1), (4, 2)], [2, 3]),
        ("ra-size", [(8, 2), (1, 1), (4, 9), (4, 9)], [1]),
        ("b", [8, 1, 1], [2, 3]),
        ("wait-0", [8, 1, 1], [2, 3]),
        ("wait-1", [8, 1, 1], [1]),
        ("ra-e", [2, 3, 5, 6], [1, 2, 3, 4]),
        ("ra-e", [2, 3, 4, 5, 6], [1, 2, 3]),
    ],
)
def test_each_policy_on_a_telling_queue(name, jobs, served):
    assert first_slot(name, jobs) == served


def test_wait_theta_gives_way_for_theta_slots():
    assert simulate(resolve("wait-5"), stream()).by_job()[0] == [6]


@settings(max_examples=200)
@given(instances(jobs=40, size=4, slots=12) | instances(jobs=60, size=1, slots=12), st.integers(0, 9))
def test_compiled_twins_equal_their_specification(instance, extra):
    for name in TWINS:
        servers = instance.servers + extra
        readable = Simulation(resolve(name), instance.servers, servers).record(instance)
        assert np.array_equal(simulate(resolve(name), instance, servers).slots, readable), name


@given(instances(jobs=30, size=1))
def test_ra_size_is_ra_for_size_one(instance):
    runs = [
        Simulation(resolve(name), instance.servers, instance.servers).record(instance) for name in ("ra", "ra-size")
    ]
    assert np.array_equal(*runs)


@given(st.lists(st.integers(1, 9), min_size=1, max_size=9))
def test_max_weight_is_the_heaviest_of_all_packings(needs):
    weight = Counter(needs)
    served = resolve("max-weight").source([Job(1, need, 1, 1) for need in needs], 9)
    packings = (p for n in range(len(needs) + 1) for p in itertools.combinations(needs, n) if sum(p) <= 9)
    assert sum(weight[job.need] for job in served) == max(sum(weight[need] for need in p) for p in packings)


@given(instances(jobs=60, size=1, slots=10))
def test_ra_e_is_never_behind_srpt_on_one_fast_server(instance):
    """The argument in docs/results.md that RA-E's theorem holds for any needs."""
    assert simulate(resolve("ra-e"), instance).flow <= srpt_bound(instance.rows, instance.servers)


def test_reference_flow_times(shared):
    for case in map(json.loads, (shared / "cases.jsonl").read_text().splitlines()):
        instance = Instance(case["servers"], case["jobs"])
        assert {name: simulate(resolve(name), instance).flow for name in case["flow"]} == case["flow"]
