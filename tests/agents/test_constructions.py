from fractions import Fraction

import pytest

import adversary
from adversary.loading import resolve
from agents.constructions.alternating import alternating_input
from agents.constructions.paper import play_theorem_one
from benchmarks.wasters import on_budget, on_timer
from envs.game import Game
from envs.schedulers import builtins


@pytest.mark.parametrize(
    ("scheduler", "servers", "agent", "ratio"),
    [
        ("ra", 8, "paper", Fraction(324, 132)),
        ("ra", 16, "paper", Fraction(584, 136)),
        ("sfa", 8, "paper-sfa", Fraction(324, 132)),
    ],
)
def test_the_papers_ratios(scheduler, servers, agent, ratio):
    assert adversary.search(scheduler, servers, agent=agent).ratio == ratio


def test_theorem_one_has_its_quiet_phase_and_its_tail():
    slots = play_theorem_one(Game(resolve("greedy"), 8, 12), 4).batches()
    assert slots == dict.fromkeys(range(1, 5), ((1, 1, 4), (8, 1, 1))) | dict.fromkeys(range(7, 13), ((4, 1, 2),))


@pytest.mark.parametrize(
    ("scheduler", "agent"), [("greedy", "paper-greedy"), ("sfa", "paper-sfa-backlog"), ("ra", "paper-random")]
)
def test_the_other_inputs_hurt_their_target(scheduler, agent):
    assert adversary.search(scheduler, 8, agent=agent).ratio > 1.1


def test_a_construction_says_when_it_does_not_apply():
    with pytest.raises(adversary.InputError, match="K/2"):
        adversary.search("ra", 7, agent="paper")


@pytest.mark.parametrize("name", [name for name, s in builtins().items() if s.server_factor == 1])
def test_universal_against_every_built_in(name):
    assert (
        adversary.search(name, 8, agent="universal", horizon=100_000 if name in ("ra", "fcfs") else 3000).ratio >= 3.8
    )


@pytest.mark.parametrize(
    "scheduler",
    [on_timer(2), on_timer(20), on_timer(70), on_timer(500), on_budget(1), on_budget(9), on_budget(60), on_budget(300)],
)
def test_universal_against_timers_and_budgets(scheduler):
    assert adversary.search(scheduler, 8, agent="universal", horizon=20_000).ratio >= 3.8


def test_ra_size_passes_the_papers_bound():
    (result,) = adversary.replay(alternating_input(256, 3, 2000), "ra-size", seconds=0.1)
    assert result.paper_bound == 99 and result.ratio > 170
