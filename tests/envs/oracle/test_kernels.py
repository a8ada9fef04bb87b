"""The parts of a sweep, each against a plain version of what it promises."""

import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from envs.model.needs import distinct_needs
from envs.oracle.dominance import measure
from envs.oracle.fluid import Base, held_volume
from envs.oracle.kinds import Kind, Upset, describe, longest_sizes
from envs.oracle.packings import list_options, new_options, serve
from envs.oracle.problem import pose
from envs.oracle.program import Program
from envs.oracle.srpt import srpt_bound
from tests.helpers import instances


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
