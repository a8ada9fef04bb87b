import importlib.metadata
import json
import os
import re
import subprocess
import sys

import pytest

import adversary
from adversary.cli import terminal
from tests.helpers import EXAMPLE, HUNG_SECONDS, ROOT, stream

KEYS = {"scheduler", "servers", "job_count", "online_flow", "offline_flow", "offline_bound", "ratio", "exact"}


def test_search_save_replay_verify(cli):
    out, _ = cli.apart("search", "ra", "-K", 8, "--evaluations", 20_000, "--out", "deep/w.json")
    assert all(
        part in out for part in ("519/135 = 3.8444", "2.4545", "20,000 inputs", "at most 9", "slots 2-64  1 × need 8")
    )
    rows = cli.json("replay", "deep/w.json", "--scheduler", "ra", "--scheduler", "ra-e")
    assert all(row.keys() >= KEYS for row in rows)
    assert [(row["online_flow"], row["offline_flow"], row["exact"]) for row in rows] == [
        (519, 135, True),
        (71, 135, True),
    ]
    assert "at least 519/135" in cli("verify", "deep/w.json")[0]


def test_replay_saves_a_witness_but_not_over_its_input(cli, tmp_path):
    log = "submit_time,num_gpu,duration\n0,4,3000\n700,1,100\n"
    (tmp_path / "log.csv").write_text(log)
    cli("replay", "log.csv", "-K", 4, "--scheduler", "fcfs", "--scheduler", "srpt", "--out", "w.json")
    assert "Scheduler: fcfs" in (said := cli("verify", "w.json")[0]) and "10/7" in said
    assert "is the input itself" in cli("replay", "log.csv", "-K", 4, "--out", "log.csv", status=2)[1]
    assert (tmp_path / "log.csv").read_text() == log


@pytest.mark.slow
def test_a_default_name_overwrites_nothing_and_prints_stay_out_of_json(cli, tmp_path):
    (tmp_path / "loud.py").write_text(
        "import os\ndef first(queue, servers):\n    print('hello')\n    os.write(1, b'raw')\n    return queue[:1]\n"
    )
    for name, evaluations in (("loud.py:first", 50), ("loud:first", 2000)):  # in the command's process, and in workers
        options = ("--horizon", 2, "--evaluations", evaluations, "--workers", 2, "--json")
        assert json.loads(cli.apart("search", name, "-K", 2, *options)[0])["ratio"] > 1
    assert len(list(tmp_path.glob("witness-*.json"))) == 2


def test_exact_and_list(cli):
    (row,) = cli.json("exact", "sfa", "-K", 4, "--offline-backlog", 3, "--online-backlog", 13)
    assert (row["scheduler"], row["servers"], row["ratio_fraction"]) == ("sfa", 4, "16/7")
    assert {"max-weight", "sfa-srpt", "hill-adaptive", "universal"} <= set(cli("list")[0].split())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("search raa -K 8", "Did you mean ra?"),
        ("search ra -K 0", "K must be"),
        ("search ra -K 8 --seconds nan", "positive number of seconds"),
        ("search ra -K 8 --seconds 1 --evaluations 5", "not both"),
        ("search ra -K 8 --agent nobody", "unknown agent"),
        ("search ra -K 8 --online-servers 7", "online servers"),
        ("search ra -K 8 --seconds 1000 --out .", "it is a folder"),
        (f"search ra -K 8 --seconds 1000 --out {EXAMPLE}/w.json", "cannot write"),
        ("search none.py:f -K 8", "no such file"),
        (f"search {EXAMPLE}:absent -K 8", "it defines pack, widest_first"),
        ("replay none.json", "cannot read"),
    ],
)
def test_bad_input_exits_with_2_and_the_cause(cli, arguments, cause):
    out, err = cli(*arguments.split(), status=2)
    assert cause in err and not out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("body", "allowed", "cause"),
    [
        ("while True: pass", "0.2", "stalled: no answer"),
        ("return queue if len(queue) > 9 else queue[:1]", "inf", "overbooked"),
    ],
)
def test_a_misbehaving_scheduler_stops_the_search(cli, tmp_path, body, allowed, cause):
    (tmp_path / "bad.py").write_text(f"def bad(queue, servers):\n    {body}\n")
    environment = {**os.environ, "ADVERSARY_CALL_SECONDS": allowed}
    _, err = cli.apart("search", "bad.py:bad", "-K", 4, "--evaluations", 1000, status=2, env=environment)
    assert cause in err and "in slot" in err and "The queue" in err


@pytest.mark.slow
def test_a_bad_limit_on_calls_is_named(cli):
    _, err = cli.apart(
        "search", "b", "-K", 4, "--workers", 1, status=2, env={**os.environ, "ADVERSARY_CALL_SECONDS": "30s"}
    )
    assert "ADVERSARY_CALL_SECONDS must be a positive number of seconds" in err


def test_two_commands_at_once_choose_different_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with terminal.destination(None, "w", ".json") as first, terminal.destination(None, "w", ".json") as second:
        first.write_text("saved")
    with terminal.destination(None, "w", ".json") as third:
        assert (first.name, second.name, third.name) == ("w.json", "w-2.json", "w-2.json")
    assert os.listdir() == ["w.json"]


@pytest.mark.slow
def test_status_1_means_only_that_a_proof_failed(cli, tmp_path, monkeypatch):
    adversary.replay(stream(), "ra")[0].save(tmp_path / "good.json")
    (tmp_path / "bad.json").write_text(json.dumps(json.loads((tmp_path / "good.json").read_text()) | {"ratio": 9}))
    reader, closed_pipe = os.pipe()
    os.close(reader)
    cli.apart("verify", "good.json", stdout=closed_pipe)
    cli.apart("verify", "bad.json", stdout=closed_pipe, status=1)
    os.close(closed_pipe)
    if os.path.exists("/dev/full"):
        with open("/dev/full", "w") as full:
            assert "No space left" in cli.apart("verify", "good.json", stdout=full, status=2)[1]
    assert cli.start("verify", "x", setup="import adversary; adversary.verify = lambda *_: 1 / 0").wait() == 70


def test_importing_loads_no_heavy_library():
    code = (
        "import sys, adversary.cli; print([m for m in ('torch', 'ortools', 'matplotlib', 'numba') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.slow
def test_the_demos_libraries_suffice_for_a_search_and_a_missing_one_is_named(cli, tmp_path):
    core = re.search(r"^CORE := (.*)", (ROOT / "Makefile").read_text(), re.M)[1].split()
    every = [re.match(r"[\w-]+", line)[0] for line in importlib.metadata.requires("adversary") if "extra" not in line]
    absent = [name.replace("-", "_") for name in every if name not in core]
    assert "torch" in absent
    setup = f"import sys; sys.modules.update(dict.fromkeys({absent}))"
    search = cli.start("search", "ra", "-K", 8, "--evaluations", 100, "--out", "w.json", setup=setup)
    assert search.wait(HUNG_SECONDS) == 0 and cli.start("verify", "w.json", setup=setup).wait(HUNG_SECONDS) == 0
    _, err = (sweep := cli.start("gap", setup=setup)).communicate(timeout=HUNG_SECONDS)
    assert sweep.returncode == 2 and "needs matplotlib, which is not" in err and not (tmp_path / "gap").exists()


def test_a_file_that_a_scheduler_leaves_open_is_written(cli, tmp_path):
    adversary.export(stream(2, 2), tmp_path / "jobs.json")
    (tmp_path / "mine.py").write_text(
        "def mine(queue, servers):\n"
        "    circle = [open('log', 'a')]\n"
        "    circle += [circle, circle[0].write('called')]\n"
        "    return queue[:1]\n"
    )
    assert cli.start("replay", "jobs.json", "--scheduler", "mine.py:mine", setup="import gc; gc.disable()").wait() == 0
    assert "called" in (tmp_path / "log").read_text()
