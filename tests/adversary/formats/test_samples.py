"""Files of each released format version must keep opening. The samples are never regenerated."""

import shutil
from fractions import Fraction

import pytest

import adversary
from adversary.commands.gap import cells
from envs.model.rounding import float_below
from tests.helpers import SAMPLES, needs_torch


@pytest.fixture
def format1(tmp_path):
    return shutil.copytree(SAMPLES / "format1", tmp_path / "format1")


@pytest.mark.parametrize("name", ["witness", "repeating", "certificate"])
def test_format_1_proofs(format1, name):
    assert adversary.verify(format1 / f"{name}.json")
    assert adversary.replay(format1 / f"{name}.json")[0].ratio > 1.5


@pytest.mark.parametrize("name", ["memory", "coins", "sizes", "clock", "outcomes"])
def test_format_1_proofs_with_a_finer_abstraction(format1, name):
    path, own = format1 / "wider" / f"{name}.json", f"{format1}/wider/mine.py:overdue" if name == "clock" else None
    assert adversary.verify(path, own) and adversary.replay(path, own)[0].ratio > 1


@pytest.mark.parametrize("kind", ["unstable", "starvation", "stall"])
def test_format_1_findings(format1, kind):
    path, own = format1 / "findings" / f"{kind}.json", f"{format1}/findings/mine.py:gangs" if kind == "stall" else None
    assert adversary.verify(path, own) and adversary.explain(path, own).finding.kind == kind


def test_format_1_strategy(format1):
    assert "10/9" in str(adversary.verify(format1 / "strategy.json"))
    assert adversary.search("ra", 4, online_servers=5, agent=format1 / "strategy.json").ratio >= Fraction(10, 9)


@needs_torch
def test_format_2_training_run(tmp_path):
    run = shutil.copytree(SAMPLES / "format2" / "run", tmp_path / "run")
    for name in ("ra", "greedy"):
        (stored,) = adversary.replay(run / "against" / name / "policy.json")
        assert adversary.search(name, 4, horizon=16, agent=run, evaluations=1).ratio == stored.ratio
    resumed = adversary.train(["ra", "greedy"], 4, steps=1, out=run, resume=True)
    assert resumed.steps == 45_056 and resumed.policy.ratio > 1.5 and resumed.fixed["ra"].ratio > 1.7


@needs_torch
def test_format_1_training_run(format1):
    stored = adversary.replay(format1 / "run" / "policy.json")[0]
    assert adversary.search("ra", 4, horizon=16, agent=format1 / "run", evaluations=1).instance == stored.instance
    resumed = adversary.train("ra", 4, steps=512, out=format1 / "run", resume=True)
    assert resumed.steps == 10_752 and resumed.policy.ratio >= stored.ratio > 1.5


def test_format_1_sweep(format1, caplog):
    caplog.set_level("INFO", "adversary")
    sweep = adversary.gap(["ra"], [4], seeds=[0], horizon=16, evaluations=2000, out=format1 / "sweep")
    assert "4 of 4 cells" in caplog.text
    assert [row["ratio"] for row in sweep.best() + sweep.best(["exhaustive"])] == [float_below(Fraction(67, 35)), 2]


def test_format_1_files_of_a_users_scheduler(one_process, format1, caplog, monkeypatch):
    caplog.set_level("INFO", "adversary")
    monkeypatch.chdir(format1 / "own")
    fault = (
        cells.verification_error
    )  # the potentials of this certificate take ten seconds; those of the other samples are checked
    monkeypatch.setattr(cells, "verification_error", lambda *arguments, in_full: fault(*arguments, in_full=False))
    assert adversary.verify("randomized.json", "mine.py:coin")
    options = {"agents": ["hill", "exact"], "seeds": [0], "horizon": 4, "evaluations": 100}
    sweep = adversary.gap(["mine.py:newest"], [2], out="sweep", **options)
    assert "2 of 2 cells" in caplog.text and [row["ratio"] for row in sweep.rows] == [3, 13]
