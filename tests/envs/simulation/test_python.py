import sys

import pytest

import adversary
from adversary import Instance, Job, SchedulerError

JOBS = Instance(4, [(3, 4, 1), (3, 2, 2), (10**12, 1, 1)])


def rewrites(queue, servers):
    queue[0].need = 0


@pytest.mark.parametrize(
    ("scheduler", "cause"),
    [
        (lambda queue, servers: queue, "slot 3.*overbooked: its jobs need 6 of 4"),
        (lambda queue, servers: [queue[1], queue[1]], "slot 3.*twice"),
        (lambda queue, servers: [Job(3, 4, 1, 1)], "slot 3.*not a waiting job"),
        (lambda queue, servers: [0], "slot 3.*not a waiting job"),
        (lambda queue, servers: None, "slot 3.*returned None"),
        (lambda queue, servers: 1 / 0, "slot 3.*ZeroDivisionError.*test_python.py"),
        (lambda queue, servers: sys.exit(), "slot 3.*SystemExit"),
        (lambda queue, servers: iter(lambda: queue[1], None), "slot 3.*twice"),
        (lambda queue, servers: [], "slot 10002.*stalled"),
        (rewrites, "slot 3.*FrozenInstanceError"),
    ],
)
def test_misbehaviour_names_the_slot_and_the_queue(scheduler, cause):
    with pytest.raises(SchedulerError, match=cause + r".*\(3, 4, 1\), \(3, 2, 2\)"):
        adversary.replay(JOBS, scheduler)


def test_a_class_is_built_afresh_and_not_asked_in_idle_gaps():
    lives = []

    class Counting:
        def __init__(self):
            self.seen = []
            lives.append(self.seen)

        def __call__(self, queue, servers):
            self.seen.append(queue[0].remaining)
            yield queue[0]

    assert [result.online_flow for result in adversary.replay(JOBS, [Counting, Counting])] == [5, 5]
    assert lives == [[1, 2, 1, 1]] * 2


def test_an_object_with_state_is_copied_for_each_run():
    class Tired:
        calls = 0

        def __call__(self, queue, servers):
            self.calls += 1
            return queue[:1] if self.calls > 1 else []

    tired = Tired()
    assert [result.online_flow for result in adversary.replay(JOBS, [tired, tired])] == [7, 7]
