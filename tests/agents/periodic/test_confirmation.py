import pytest

from adversary.loading import resolve
from agents.failures import Failure, Kind
from agents.periodic.confirmation import CONFIRMATION, Standard, confirm, outlasts, with_rival
from envs.model.periodic import PeriodicInput
from envs.schedulers.fcfs import fcfs
from envs.schedulers.greedy import greedy
from envs.schedulers.msf import msf
from envs.simulation.runner import Runner
from envs.support.cancellation import CancelToken

PAIRS = PeriodicInput((), (((1, 1), (4, 1)) * 2, (), ()))
"""On 4 servers FCFS takes four slots for these three."""
BEHIND_A_STREAM = PeriodicInput((((1, 1), (4, 1)),), (((1, 1),),))
FULL_STREAM = PeriodicInput((), (((4, 1),),))


def outcome(scheduler, kind, periodic, rival=None, standard=CONFIRMATION):
    runner, rival = (each and Runner(resolve(each), 4, 4) for each in (scheduler, rival))
    found, _ = confirm(runner, kind, periodic, standard, 30_000_000, CancelToken())
    return with_rival(found, rival, CancelToken()) if rival else found


def test_instability_is_confirmed_until_hundreds_of_jobs_wait():
    failure = outcome(fcfs, Kind.UNSTABLE, PAIRS)
    assert failure.run.backlogs[-1] == failure.run.cycles >= 1000
    assert outlasts(failure, Standard(500, 500, 0)) and not outlasts(failure, Standard(10**5, 0, 0))


def test_starvation_is_confirmed_over_20000_slots_and_is_no_instability():
    failure = outcome(greedy, Kind.STARVATION, BEHIND_A_STREAM)
    assert failure.run.cycles >= 20_000 and failure.run.oldest_job == (1, 4, 1)
    assert not isinstance(outcome(greedy, Kind.UNSTABLE, BEHIND_A_STREAM), Failure)


@pytest.mark.parametrize("limit", [200, 450])
def test_a_scheduler_that_catches_up_with_a_long_queue_is_not_unstable(limit):
    recovery = outcome(lambda queue, k: msf(queue, k) if len(queue) > limit else fcfs(queue, k), Kind.UNSTABLE, PAIRS)
    assert limit - 10 <= recovery.backlog <= limit + 10


def test_a_job_that_is_promoted_after_1000_slots_is_not_starved():
    def promotes(queue, servers, now):
        return queue[:1] if now - queue[0].arrival >= 1000 else greedy(queue, servers)

    assert outcome(promotes, Kind.STARVATION, BEHIND_A_STREAM) == Standard(0, 0, 1000)


def test_a_slow_leak_that_ends_once_jobs_are_old_is_not_unstable():
    """When 500 jobs wait, none has waited 1,000 slots, so only the jump of the clock raises the doubt."""

    def rests(queue, servers, now, patience=1000):
        return [] if now % 40 == 0 and now - queue[0].arrival < patience else queue[:1]

    assert not isinstance(outcome(rests, Kind.UNSTABLE, FULL_STREAM), Failure)
    assert isinstance(outcome(lambda queue, k, now: rests(queue, k, now, 10**9), Kind.UNSTABLE, FULL_STREAM), Failure)


def test_a_queue_that_grows_ever_more_slowly_is_not_unstable():
    def rests_at_squares(queue, servers, now):
        return [] if int((36 * now) ** 0.5) != int((36 * (now - 1)) ** 0.5) else queue[:1]

    assert not isinstance(outcome(rests_at_squares, Kind.UNSTABLE, FULL_STREAM), Failure)


def test_a_rival_must_not_fail_in_the_same_way():
    assert outcome(greedy, Kind.STARVATION, BEHIND_A_STREAM, rival=fcfs).rival_run.max_wait == 1
    assert not isinstance(outcome(greedy, Kind.STARVATION, BEHIND_A_STREAM, rival=greedy), Failure)
    assert not isinstance(outcome(fcfs, Kind.UNSTABLE, PAIRS, rival=fcfs), Failure)


def test_a_job_behind_a_backlog_that_still_drains_is_not_starved():
    behind_a_burst = PeriodicInput((((4, 32),) + ((4, 31),) * 100,), (((4, 9),), *[()] * 9))
    assert outcome("srpt", Kind.STARVATION, behind_a_burst).starved_slots > 30_000
