import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from envs.model.jobs import Instance
from envs.model.periodic import PeriodicInput, group_arrivals, jobs_in
from envs.model.schedule import Schedule
from envs.oracle.periodic.modulo import in_order_schedule, periodic_schedule


def slots_of(needs, min_size, max_size):
    slot = st.lists(st.tuples(st.sampled_from(needs), st.integers(1, 3)), max_size=2).map(tuple)
    return st.lists(slot, min_size=min_size, max_size=max_size).map(tuple)


def inputs(needs):
    return st.builds(PeriodicInput, slots_of(needs, 0, 3), slots_of(needs, 1, 5).filter(any))


def assert_feasible(periodic, schedule, servers):
    repeats = 3 * schedule.cycles + 20
    instance = Instance(servers, periodic.jobs(repeats))
    checked = Schedule.checked(instance, np.concatenate(schedule.unroll(periodic, repeats)), servers)
    assert (checked.finishes + 1 - instance.arrivals - instance.sizes).max() == schedule.max_wait(periodic)


@settings(max_examples=40)
@given(inputs([1, 2, 4]))
def test_with_powers_of_two_every_load_up_to_1_can_be_served(periodic):
    schedule = periodic_schedule(periodic, 4)
    assert (schedule is not None) == (periodic.load(4) <= 1)
    if schedule:
        assert_feasible(periodic, schedule, 4)


@settings(max_examples=40)
@given(inputs([1, 2, 3, 5, 7]))
def test_with_any_needs_a_schedule_is_feasible(periodic):
    if schedule := periodic_schedule(periodic, 7):
        assert_feasible(periodic, schedule, 7)
    jobs = periodic.jobs(3)
    Schedule.checked(Instance(7, jobs), np.concatenate(in_order_schedule(jobs, 7)), 7)


def test_a_load_below_1_need_not_be_servable():
    assert periodic_schedule(PeriodicInput((), (((5, 1),) * 3, ())), 8) is None


def test_a_schedule_without_preemption_is_preferred_even_if_its_period_is_longer():
    against_easy = PeriodicInput((), (((4, 1),) * 4 + ((1, 4),), (), ()))
    schedule = periodic_schedule(against_easy, 8)
    assert not schedule.preempts and schedule.cycles > 1 and schedule.max_wait(against_easy) <= 4


@given(slots_of([1, 2], 1, 12))
def test_grouping_the_arrivals_loses_nothing(slots):
    groups, rebuilt = group_arrivals(slots), [None] * len(slots)
    others = ()
    for batches, times, offsets in groups:
        slot = jobs_in(((need, size),) * count for need, size, count in batches) * times
        others = others if offsets else slot
        for offset in (offset for progression in offsets for offset in progression):
            rebuilt[offset] = slot
    assert tuple(others if slot is None else slot for slot in rebuilt) == slots
