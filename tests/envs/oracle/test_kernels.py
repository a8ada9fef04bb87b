"""The parts of a sweep, each against a plain version of what it promises."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adversary import Instance
from envs.model.needs import distinct_needs
from envs.oracle import rounding, solve
from envs.oracle.budget import UNBOUNDED, Budget
from envs.oracle.dominance import measure
from envs.oracle.fluid import Base, held_volume
from envs.oracle.frontier import Goal
from envs.oracle.guide import NO_GUIDE
from envs.oracle.kinds import Kind, Upset, describe, longest_sizes
from envs.oracle.packings import list_options, new_options, serve
from envs.oracle.problem import pose
from envs.oracle.program import Program
from envs.oracle.segments import Segment, _absorb_following
from envs.oracle.srpt import srpt_bound
from envs.oracle.sweep import EMPTY, STOPPED, sweep
from tests.helpers import brute_force, instances


def jobs_of(catalog, backlog):
    """As (need, remaining)."""
    kinds = zip(catalog.kinds["need"].tolist(), catalog.kinds["remaining"].tolist(), strict=True)
    return [kind for kind, count in zip(kinds, backlog, strict=True) for _ in range(count)]


def is_easier(jobs, others):
    images = itertools.permutations(others, len(jobs))
    return any(all(a <= c and b <= d for (a, b), (c, d) in zip(jobs, image, strict=True)) for image in images)


@st.composite
def backlogs(draw, count):
    """A number of servers, a catalog, and so many backlogs of up to five jobs."""
    needs = draw(st.lists(st.integers(1, 8), min_size=1, max_size=3, unique=True))
    catalog = describe(tuple((need, draw(st.integers(1, 3))) for need in sorted(needs)))
    kinds = len(catalog.kinds)
    drawn = [draw(st.lists(st.integers(0, kinds - 1), min_size=1, max_size=5)) for _ in range(count)]
    return (
        draw(st.integers(max(needs), 10)),
        catalog,
        *(np.bincount(jobs, minlength=kinds).astype(np.int32) for jobs in drawn),
    )


@given(instances(jobs=12))
def test_distinct_needs(instance):
    longest = {need: max(size for _, other, size in instance.jobs if other == need) for _, need, _ in instance.jobs}
    assert longest_sizes(instance) == tuple(sorted(longest.items()))
    assert len(distinct_needs(instance.rows, 2)) == min(2, len(longest))


@given(backlogs(2))
def test_marks_say_just_whether_a_backlog_is_easier(drawn):
    _, catalog, one, other = drawn
    upsets = catalog.upsets.view(Upset)
    marks = np.zeros((2, len(upsets)), np.int32)
    measure(one, upsets, marks[0])
    measure(other, upsets, marks[1])
    assert (marks[0] <= marks[1]).all() == is_easier(jobs_of(catalog, one), jobs_of(catalog, other))


@given(backlogs(1), st.sampled_from([0, 100]))
def test_packings_fit_and_a_complete_list_has_one_as_good_as_any(drawn, width):
    servers, catalog, held = drawn
    problem = pose(catalog, held[None], servers)._replace(kinds=catalog.kinds.view(Kind))
    options = new_options(len(held), width)
    count, complete = list_options(problem, np.zeros_like(held), 0, options)

    def outcome(packing):
        after = np.empty_like(held)
        return serve(problem.kinds, held, np.array(packing), after), jobs_of(catalog, after)

    every = [p for p in itertools.product(*(range(n + 1) for n in held)) if p @ catalog.kinds["need"] <= servers]
    listed = list(map(tuple, options.packings[:count].tolist()))
    assert listed and set(listed) <= set(every) and (complete or width == 0)
    outcomes = [outcome(packing) for packing in listed]
    for cost, left in map(outcome, every if complete else []):
        assert any(ours <= cost and is_easier(our_left, left) for ours, our_left in outcomes)


@given(instances(jobs=12), st.integers(0, 12), st.integers(1, 40), st.integers(0, 60))
def test_the_fluid_table_answers_as_running_the_queue_does(instance, slot, later, excess):
    problem = Program(instance, longest_sizes(instance), 1 << 30).problem
    for level, bases in enumerate(problem.fluid.view(Base)):
        inflow = problem.arrivals @ (problem.kinds["volume"] * (problem.kinds["level"] <= level))
        held, volumes = 0, []
        for now in range(slot + later):
            held = max(0, held + (inflow[now] if now < len(inflow) else 0) - instance.servers) + excess * (now == slot)
            volumes.append(int(held))
        assert held_volume(bases, slot, slot + later, volumes[slot], instance.servers) == sum(volumes[slot + 1 :])


@given(instances(jobs=12))
def test_the_srpt_bound_is_that_of_one_fast_server(instance):
    waiting, flow = [], 0
    for slot in range(1, instance.horizon + int(instance.sizes.sum()) + 1):
        waiting += [need * size for arrival, need, size in instance.jobs if arrival == slot]
        flow += len(waiting)
        for _ in range(instance.servers):
            least, *waiting = sorted(waiting) or [0]
            waiting += [least - 1] * (least > 1)
    assert srpt_bound(instance.rows, instance.servers) == max(flow, instance.sizes.sum())


@pytest.mark.parametrize("servers", [*range(1, 26), 32, 47, 100])
def test_jobs_that_fit_together_still_do_when_rounded(servers):
    for number in range(rounding.ROUNDINGS):
        rule = rounding.numbered(number, servers)
        weights = [0, *(rounding.weight_of(need, servers, rule) for need in range(1, servers + 1))]
        heaviest = [0]  # of the packings of so many servers
        for room in range(1, servers + 1):
            heaviest.append(max(weights[need] + heaviest[room - need] for need in range(1, room + 1)))
        assert heaviest[-1] <= rule.capacity and (number > 0 or weights == list(range(servers + 1)))


def test_jobs_that_shut_each_other_out_are_proved_without_search():
    jobs = np.random.default_rng(0).integers((1, 4, 1), (12_000, 8, 61), (500, 3))
    solution = solve(Instance(7, jobs), work=0)
    assert solution.exact and solution.bound > 2 * srpt_bound(solution.schedule.instance.rows, 7)


def sweep_whole(instance, width, memory=1 << 30):
    """The outcome of one sweep below a poor ceiling, and the packings that it wrote."""
    problem = Program(instance, longest_sizes(instance), 1 << 30).problem
    takes = np.zeros((int(instance.sizes.sum()) + 1, len(problem.kinds)), np.int32)
    budget = Budget(work=UNBOUNDED, bytes=memory)
    return sweep(problem, NO_GUIDE, Goal(0, UNBOUNDED, width, 10**6), takes, budget), takes


@settings(max_examples=40)
@given(instances(jobs=6), st.sampled_from([1, 1000]))
def test_a_sweep_brackets_the_least_waiting_and_a_wide_one_finds_it(instance, width):
    outcome, _ = sweep_whole(instance, width)
    least = brute_force(instance) - instance.sizes.sum()
    assert outcome.ending == EMPTY and outcome.bound <= least <= outcome.cost
    assert width == 1 or outcome.bound == outcome.cost


def test_a_sweep_grows_its_buffers_as_far_as_its_memory_allows():
    instance = Instance(8, [(1 + job // 4, 1 + job % 4, 1 + job % 3) for job in range(9)])
    outcome, takes = sweep_whole(instance, 1000)
    assert outcome.cost + takes.sum() == solve(instance).flow and takes.sum() == instance.sizes.sum()
    assert sweep_whole(instance, 1000, memory=20_000)[0].ending == STOPPED


def test_a_segment_that_spills_takes_in_those_after_it():
    segments = np.array([(0, 8, 5, 4, 1), (8, 9, 3, 1, 1), (9, 12, 2, 2, 1), (12, UNBOUNDED, 7, 6, 1)], Segment)
    _absorb_following(segments)
    assert segments[0].end == 12 and segments[["upper", "lower"]].tolist() == [(10, 7), (0, 0), (0, 0), (7, 6)]
