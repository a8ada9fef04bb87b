import json
import os
import signal
import subprocess
import sys

import pytest

import adversary
from tests.helpers import EXAMPLE

KEYS = {"scheduler", "servers", "job_count", "online_flow", "offline_flow", "offline_bound", "ratio", "exact"}


def test_search_save_replay_verify(cli):
    out, _ = cli("search", "ra", "-K", 8, "--evaluations", 20_000, "--out", "deep/w.json")
    assert all(part in out for part in ("519/135 = 3.8444", "2.4545", "at most 9", "slots 2-64  1 × need 8"))
    rows = cli.json("replay", "deep/w.json", "--scheduler", "ra", "--scheduler", "ra-e")
    assert all(row.keys() >= KEYS for row in rows)
    assert [(row["online_flow"], row["offline_flow"], row["exact"]) for row in rows] == [
        (519, 135, True),
        (71, 135, True),
    ]
    assert "at least 519/135" in cli("verify", "deep/w.json")[0]


def test_a_default_name_overwrites_nothing_and_prints_stay_out_of_json(cli, tmp_path):
    (tmp_path / "loud.py").write_text("def first(queue, servers):\n    print('hello')\n    return queue[:1]\n")
    for name in ("loud.py:first", "loud:first"):
        (row,) = cli.json("search", name, "-K", 2, "--horizon", 4, "--evaluations", 50)
        assert row["ratio"] > 1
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


@pytest.mark.parametrize(
    ("body", "cause"),
    [("while True: pass", "stalled: no answer"), ("return queue if len(queue) > 9 else queue[:1]", "overbooked")],
)
def test_a_misbehaving_scheduler_stops_the_search(cli, tmp_path, body, cause):
    (tmp_path / "bad.py").write_text(f"def bad(queue, servers):\n    {body}\n")
    _, err = cli("search", "bad.py:bad", "-K", 4, status=2, env={**os.environ, "ADVERSARY_CALL_SECONDS": "0.5"})
    assert cause in err and "in slot" in err and "The queue" in err


@pytest.mark.parametrize("scheduler", ["ra", f"{EXAMPLE}:widest_first"])
def test_ctrl_c_saves_the_best_input(cli, tmp_path, scheduler):
    process = cli.start("search", scheduler, "-K", 8, "--seconds", 500, "--out", "w.json", start_new_session=True)
    assert any("best ratio" in line for line in process.stderr)
    os.killpg(process.pid, signal.SIGINT)
    _, err = process.communicate(timeout=60)
    assert process.returncode == 130 and "Traceback" not in err
    assert json.loads((tmp_path / "w.json").read_text())["interrupted"]
    assert adversary.verify(tmp_path / "w.json", scheduler)


def test_importing_loads_no_heavy_library():
    code = (
        "import sys, adversary.cli; print([m for m in ('torch', 'ortools', 'matplotlib', 'numba') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
