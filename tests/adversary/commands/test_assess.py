import json
import pickle
import signal
from fractions import Fraction

import pytest

import adversary
from adversary import signals
from adversary.commands.assess.growth import HorizonScore, growth_of
from adversary.loading import resolve
from envs.model.rounding import float_below
from examples.my_scheduler import CoinFlip, pack


@pytest.mark.slow
def test_a_bounded_scheduler_levels_off_below_its_upper_bound(cli, tmp_path):
    options = "-K", 4, "--evaluations", 4000, "--horizon", 1024, "--out", "w.json"
    (said,) = cli.json("assess", "ra", *options)
    assert said["growth"] == "levels" and said["within_caps"]["ratio"] == 2
    assert [horizon for horizon, _ in said["ladder"]] == [32, 64, 128, 256, 512, 1024]
    assert said["ladder"][-1][1] == said["ratio"] == float_below(Fraction(4099, 2051)) and said["evaluations"] <= 4000
    assert cli.json("search", "ra", "-K", 4, "--agent", "hill", "--evaluations", 9)[0].keys() <= said.keys()
    assert adversary.verify(tmp_path / "w.json")
    text, _ = cli("assess", "ra", *options)
    assert all(words in text for words in ("levels off", "evidence, not proof", "2, exhaustive within caps", "sustain"))


@pytest.mark.slow
def test_a_slow_leak_grows_although_a_bounded_input_is_worse_at_first(tmp_path):
    result = adversary.assess("wait-12", 8, evaluations=6000, horizon=2048, workers=1, out=tmp_path / "w.json")
    assert result.growth == "grows" and result.ratio > 12 and result.ladder[0][1] < 4
    assert result.within_caps["at_least"] and "upper bound    none" in str(result)
    assert adversary.verify(tmp_path / "w.json")
    assert adversary.replay(result)[0].ratio == pickle.loads(pickle.dumps(result)).ratio == result.ratio


@pytest.mark.slow
def test_a_budget_in_evaluations_repeats_on_any_number_of_workers():
    one, two = (adversary.assess("greedy", 4, evaluations=1500, horizon=128, workers=n) for n in (1, 2))
    assert one.to_witness() == two.to_witness() and one.to_dict() == two.to_dict() and one.findings


@pytest.mark.slow
def test_it_keeps_to_the_game(tmp_path):
    game = {"needs": [1, 4], "max_size": 2, "max_load": 0.75, "burst": 12, "against": "sfa"}
    result = adversary.assess("fcfs", 4, evaluations=1500, horizon=64, out=tmp_path / "w.json", **game)
    assert json.loads((tmp_path / "w.json").read_text()).items() >= game.items()
    assert adversary.verify(tmp_path / "w.json") and result.ratio > 1.3 and result.within_caps is None
    assert [finding.kind for finding in result.findings] == ["unstable"] and result.findings[0].load <= 0.75
    assert json.loads((tmp_path / "w-unstable.json").read_text()).items() >= game.items()
    assert adversary.verify(result.findings[0].file).unchecked == ("agent", "max_size", "needs", "seed", "version")


@pytest.mark.slow
def test_a_randomized_scheduler_gets_an_interval_from_fresh_seeds(tmp_path):
    result = adversary.assess(CoinFlip, 2, evaluations=60, horizon=32, workers=1, out=tmp_path / "w.json")
    assert result.confidence_interval and result.ladder[-1][1] == result.ratio
    assert adversary.verify(tmp_path / "w.json", CoinFlip)
    assert "seeds 1 and 2" in " ".join(str(result).split()) and adversary.verify(result.findings[0].file, CoinFlip)


@pytest.mark.parametrize("budget", [{"evaluations": 1}, {"seconds": 1}])
def test_no_budget_is_too_small_for_an_answer(racing_clock, budget):
    result = adversary.assess("ra", 8, **budget)
    assert result.growth == "unclear" and len(result.ladder) == 1 and result.ratio >= 1


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.03, 0.47], ids=["among the periodic inputs", "on fewer servers"])
def test_an_early_interrupt_still_gives_an_answer(share):
    def interrupt(progress):
        if progress.share and progress.share > share:
            signals.request_finish(signal.SIGINT)

    assert adversary.assess("ra", 64, evaluations=5000, progress=interrupt).ratio > 10


@pytest.mark.slow
def test_an_interrupt_before_the_first_climb_keeps_what_was_found_before():
    def interrupt(progress):
        if progress.text.startswith("horizon") and "best ratio" in progress.text:
            signals.request_finish(signal.SIGINT)

    assert adversary.assess("greedy", 4, evaluations=5000, progress=interrupt).ratio > 3


def test_a_failure_on_a_later_horizon_loses_nothing(tmp_path):
    def tires(queue, servers, now):
        assert now < 1000
        return pack(queue, servers)

    with pytest.raises(adversary.SchedulerError, match=r"AssertionError.*is saved to"):
        adversary.assess(tires, 2, evaluations=300, horizon=2048, workers=1, out=tmp_path / "w.json")
    assert adversary.verify(tmp_path / "w.json", tires)


def scores(ratio_at, top=14):
    return [HorizonScore(2**power, Fraction(ratio_at(2**power)), 2**power) for power in range(5, top + 1)]


@pytest.mark.parametrize(
    ("steps", "word"),
    [
        (scores(lambda h: 1 + h / 100), "grows"),
        (scores(lambda h: h**0.5), "grows"),
        (scores(lambda h: 1), "levels"),
        (scores(lambda h: 8 - 28 / h**0.5), "levels"),
        (scores(lambda h: h.bit_length()), "unclear"),
        (scores(lambda h: 50 * h / (h + 4000)), "unclear"),
        (scores(lambda h: 4 if h < 10_000 else 40), "unclear"),
        (scores(lambda h: 4 if h < 4000 else 40), "unclear"),
        (scores(lambda h: h, top=8), "unclear"),
    ],
)
def test_growth_is_read_off_the_scores(steps, word):
    assert growth_of(steps, 8, 1, 5000).word == word


def test_a_ratio_does_not_level_off_below_a_known_limit_or_early_for_its_k_or_after_few_inputs():
    flat = scores(lambda h: 4)
    assert growth_of(flat, 8, 2, 5000, known_limit=4).word == "levels"
    for doubtful in ((8, 1, 5000, 5), (1024, 1, 5000), (8, 1, 500), (8, 4, 5000), (8, 1, 5000, None, "a doubt")):
        assert growth_of(flat, *doubtful).word == "unclear"


@pytest.mark.slow
def test_the_name_of_a_scheduler_plays_no_part():
    built_in, own = (
        adversary.assess(s, 4, evaluations=600, horizon=64, workers=1) for s in ("sfa", resolve("sfa").source)
    )
    assert built_in.instance == own.instance


def wide_job_first(queue, servers):
    """For K = 3. No schedule ends more jobs of need 2 or 3, and it idles a server only if all that waits has need 2."""
    return pack(sorted(queue, key=lambda job: -job.need), servers)


@pytest.mark.slow
def test_a_scheduler_that_keeps_up_with_the_optimum_is_not_said_to_fall_behind():
    """A stream of jobs of need 2 at load 1 overloads it, but every other schedule too."""
    result = adversary.assess(wide_job_first, 3, needs="any", evaluations=4000, horizon=512, seed=1, workers=1)
    assert [finding.kind for finding in result.findings] == ["starvation"] and result.growth != "grows"


def test_a_growing_family_counts_behind_a_bounded_input_unless_it_is_far_behind():
    family = [21.0, 30.0, 41.0, 58.0]
    words = [growth_of(scores(lambda h, r=ratio: r), 8, 1, 5000, rising_ratios=family).word for ratio in (82, 500)]
    assert words == ["grows", "unclear"]


def test_horizons_that_repeat_one_input_do_not_level_off():
    repeated = [score._replace(input_horizon=40) for score in scores(lambda h: 27)]
    word, reason = growth_of(repeated, 8, 1, 5000)
    assert word == "unclear" and "repeat one input of 40 slots" in reason
    assert growth_of(repeated, 8, 1, 5000, known_limit=27).word == "levels"  # the exhaustive search says so


@pytest.mark.slow
def test_instability_leads_the_output_and_each_finding_is_announced_and_saved(cli, tmp_path):
    options = "greedy", "-K", 4, "--evaluations", 2000, "--horizon", 256, "--workers", 1, "--out", "w.json"
    out, err = cli("assess", *options, "--json")
    said = json.loads(out)
    unstable, starvation = said["findings"]
    assert said["growth"] == "grows" and "Confirmed: unstable" in err and "Confirmed: starvation" in err
    assert (unstable["kind"], unstable["file"]) == ("unstable", "w-unstable.json") and unstable["load"] < 0.3
    assert (starvation["kind"], starvation["load"], starvation["cycle"]) == ("starvation", 0.25, [[[1, 1]]])
    for finding in (unstable, unstable["simplest"], starvation):
        assert adversary.verify(tmp_path / finding["file"])
        assert json.loads((tmp_path / finding["file"]).read_text())["cycle"] == finding["cycle"]
    assert cli("assess", *options)[0].startswith("greedy on 4 servers: unstable at load 0.2")


@pytest.mark.slow
def test_a_job_can_starve_although_the_ratio_is_1():
    result = adversary.assess(lambda queue, _: queue[-1:], 1, evaluations=4000, horizon=512, workers=1)
    assert result.ratio == 1 and [(finding.kind, finding.load) for finding in result.findings] == [("starvation", 1)]
    assert "ratio" in str(result).split("\n")[0] and "Starvation at load 1:" in str(result)


@pytest.mark.slow
def test_a_ratio_that_grows_without_instability_is_seen_behind_a_bounded_input(shared):
    result = adversary.assess(
        f"{shared}/cluster_policies.py:pbs_starving", 4, max_size=2, evaluations=5000, horizon=2048
    )
    assert result.growth == "grows" and result.found["origin"] == "rare-job"


@pytest.mark.slow
def test_an_interrupt_keeps_the_findings(tmp_path):
    def interrupt(progress):
        if (tmp_path / "w-unstable.json").exists():
            signals.request_finish(signal.SIGINT)

    result = adversary.assess("fcfs", 4, evaluations=10**6, workers=1, progress=interrupt, out=tmp_path / "w.json")
    assert result.interrupted and result.growth == "grows" and result.found["origin"] == "periodic"
    assert adversary.verify(result.findings[0].file) and adversary.verify(tmp_path / "w.json")
