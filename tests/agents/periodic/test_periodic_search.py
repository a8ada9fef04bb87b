import random
from fractions import Fraction

import pytest

import adversary
from adversary.loading import resolve
from agents.failures import Kind
from agents.periodic.leads import Lead
from agents.periodic.moves import Mutator
from agents.periodic.samplers import Sampler
from agents.periodic.space import InputSpace, complexity
from benchmarks.blind.schedulers import longest_class, watchdog
from envs.game.rules import Game
from envs.model import load_limit
from envs.model.periodic import PeriodicInput, jobs_in
from envs.schedulers.fcfs import fcfs
from envs.schedulers.greedy import greedy
from envs.schedulers.msf import msf


def loads(scheduler, servers=8, evaluations=3000, **options):
    result = adversary.search(scheduler, servers, agent="periodic", evaluations=evaluations, workers=1, **options)
    return {finding.kind: finding.load for finding in result.findings}


@pytest.mark.parametrize(
    "game",
    [
        {"servers": 1},
        {"servers": 8, "max_size": 4},
        {"servers": 7, "needs": "any", "max_size": 2},
        {"servers": 8, "needs": [3, 8], "max_size": 3, "max_load": 0.6, "burst": 20},
        {"servers": 8, "max_load": 0.05, "burst": 8},
        {"servers": 1024, "max_size": 16},
    ],
)
def test_every_sample_and_every_move_keeps_to_the_game(game):
    game, rng = Game(resolve("fcfs"), horizon=400, **game), random.Random(0)
    space = InputSpace(game)
    sampler, mutator = Sampler(space, game.runner, rng), Mutator(space, rng)
    legal = 0
    for _ in range(120):
        periodic = sampler.sample()
        for move in (mutator.change, mutator.simplify, mutator.tighten, mutator.convert):
            if not (periodic := periodic and space.legal_form(periodic)):
                break
            legal += 1
            instance, load = periodic.unroll(game.servers, 400), periodic.load(game.servers)
            game.check(instance.releases())
            assert load <= Fraction(str(game.max_load or 1)) and load_limit.is_within_limit(instance, game.rules)
            job = jobs_in(periodic.cycle)[0]
            periodic = move(Lead(rng.choice(list(Kind)), periodic, float(load), 48, 1, job, float(load) / 4, 0.1))
    assert legal >= 20


def test_a_tiny_limit_on_the_load_builds_no_huge_cycle():
    assert loads("fcfs", evaluations=100, max_load=1e-9) == {}


def test_a_cycle_that_no_schedule_can_serve_is_illegal():
    space = InputSpace(Game(resolve("fcfs"), 8, needs="any"))
    assert space.legal_form(PeriodicInput((), (((5, 1),) * 2, ()))) is not None
    assert space.legal_form(PeriodicInput((), (((5, 1),) * 3, ()))) is None  # although its load is below 1


def test_a_regular_input_is_less_complex_than_a_ragged_one_with_the_same_jobs():
    a, b = (1, 1), (8, 1)
    regular, ragged = ((a, b) * 4, (), (), (), (), (), ()), ((a,), (b, a), (), (b, b), (a, a), (), (b,))
    assert complexity(PeriodicInput((), regular)) < complexity(PeriodicInput((), ragged))


@pytest.mark.slow
def test_fcfs_is_unstable_near_its_limit_and_starves_no_job():
    found = loads(fcfs)
    assert found.keys() == {"unstable"} and 9 / 16 < found["unstable"] <= 0.61


@pytest.mark.slow
def test_a_game_with_sizes_includes_the_one_without():
    found = loads(greedy, max_size=4)
    assert found["unstable"] <= 0.16 and found["starvation"] == 0.125


@pytest.mark.slow
@pytest.mark.parametrize(("scheduler", "max_size"), [(watchdog, 4), (longest_class, 1)])
def test_a_flaw_that_needs_a_prefix_is_found(scheduler, max_size):
    assert "unstable" in loads(scheduler, max_size=max_size)


@pytest.mark.slow
def test_a_late_recovery_raises_no_alarm():
    def catches_up(queue, servers):
        return msf(queue, servers) if len(queue) > 200 else fcfs(queue, servers)

    def promotes(queue, servers, now):
        return (
            msf(queue, servers)
            if len(queue) > 30
            else queue[:1]
            if now - queue[0].arrival > 1000
            else greedy(queue, servers)
        )

    assert "unstable" not in loads(catches_up, evaluations=1500)
    assert loads(promotes, evaluations=1500) in ({}, {"starvation": 1})


@pytest.mark.slow
def test_against_a_rival_only_what_the_rival_serves_is_a_finding():
    assert loads("fcfs", against="fcfs", evaluations=1200) == {}
    assert loads("greedy", against="fcfs", evaluations=1200).keys() == {"unstable", "starvation"}
