import random
from fractions import Fraction

import pytest
from hypothesis import given

import adversary
from adversary import InputError
from adversary.loading import resolve
from agents.exact.offline import Offline, count_states
from envs.schedulers.greedy import greedy
from envs.schedulers.ra import ra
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


class Sleeper:
    """Changes its mind only after many slots."""

    calls = 0

    def __call__(self, queue, servers):
        self.calls += 1
        return (ra if self.calls < 1200 else greedy)(queue, servers)


@pytest.mark.parametrize(
    ("scheduler", "reason"),
    [
        (f"{EXAMPLE}:CoinFlip", "takes a random generator"),
        (f"{EXAMPLE}:TakeTurns", "memory"),
        (Sleeper, "memory"),
        (lambda queue, servers: random.choice([ra, greedy])(queue, servers), "is random"),
        (
            lambda queue, servers: (ra if queue[-1].arrival - queue[0].arrival < 5 else greedy)(queue, servers),
            "arrival times",
        ),
    ],
)
def test_a_scheduler_that_needs_more_than_its_queue_is_refused(scheduler, reason):
    with pytest.raises(InputError, match=reason):
        adversary.exact(scheduler, 4)


@pytest.mark.parametrize(("name", "servers"), [("ra", 1024), ("sfa", 16), ("ra", 32)])
def test_a_state_space_past_the_budget_is_refused(name, servers):
    with pytest.raises(InputError, match="does not fit in 1 GB"):
        adversary.exact(name, servers, offline_backlog=3, online_backlog=40, memory=1)


@pytest.mark.parametrize("cap", range(4))
def test_states_are_counted_without_listing_them(cap):
    assert count_states(6, range(1, 7), cap) == len(Offline.build(6, range(1, 7), cap).states)


def test_a_user_function_gets_the_built_ins_answer():
    assert adversary.exact(resolve("sfa").source, 4, offline_backlog=3, online_backlog=13).ratio == Fraction(16, 7)
