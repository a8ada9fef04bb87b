import csv
import os
import signal
import threading

import pytest

import adversary
from tests.helpers import wait_until

SMALL = {"horizon": 32, "evaluations": 1500, "agents": ["hill", "paper", "exact"]}


def cells(folder):
    return {path.name: path.read_bytes() for path in (folder / "cells").glob("*.json")}


def test_every_point_links_to_a_file_that_verifies(tmp_path):
    sweep = adversary.gap(["ra", "wait-2"], [2, 4], out=tmp_path, plot="svg", **SMALL)
    rows = list(csv.DictReader((tmp_path / "results.csv").read_text().splitlines()))
    assert len(rows) == 14 and all(adversary.verify(tmp_path / row["witness"]) for row in rows)
    assert {row["evidence"] for row in rows} == {"search", "construction", "exhaustive"}
    assert len(sweep.skipped) == 2 and "memory" in sweep.skipped[0]
    assert all(f'href="{row["witness"]}"' in (tmp_path / "gap.svg").read_text() for row in sweep.best())
    with pytest.raises(adversary.InputError, match="horizon 32, not 33"):
        adversary.gap(out=tmp_path, **{**SMALL, "horizon": 33})


@pytest.mark.parametrize(
    ("options", "axis"), [({"max_sizes": [1, 2]}, "greatest size"), ({"online_servers": [4, 6]}, "scheduler's servers")]
)
def test_the_plot_follows_what_varies(tmp_path, options, axis):
    sweep = adversary.gap(["ra-size"], [4], seeds=[0], out=tmp_path, **SMALL, **options)
    assert axis in sweep.plot().axes[0].get_xlabel() and len(sweep.best()) == 2


def test_failing_cells_lose_no_others(tmp_path):
    def fragile(queue, servers):
        if servers == 4:
            os._exit(7)
        return queue if servers == 8 else queue[:1]

    sweep = adversary.gap([fragile], [2, 4, 8], agents=["hill"], seeds=[0], horizon=8, evaluations=200, out=tmp_path)
    assert [row["servers"] for row in sweep.rows] == [2]
    assert "status 7" in sweep.failures[0] and "overbooked" in sweep.failures[1]


def test_a_killed_sweep_resumes_without_redoing_cells(cli, tmp_path):
    command = [
        "gap",
        "--scheduler",
        "sfa",
        "-K",
        4,
        "-K",
        8,
        "-K",
        16,
        "--agent",
        "hill",
        "--horizon",
        64,
        "--evaluations",
        15_000,
    ]
    process = cli.start(*command, "--workers", 1)
    wait_until(lambda: cells(tmp_path / "gap"))
    process.kill()
    process.communicate()
    finished = {path: path.stat().st_mtime_ns for path in (tmp_path / "gap" / "cells").glob("*.json")}
    assert len(finished) < 6 == len(cli.json(*command))
    assert all(path.stat().st_mtime_ns == stamp for path, stamp in finished.items())


def test_dask_gives_the_same_results_though_a_worker_is_killed(tmp_path):
    from distributed import Client, LocalCluster

    (tmp_path / "code").mkdir()
    (tmp_path / "code" / "neighbour.py").write_text("def pick(queue):\n    return queue[-1:]\n")
    (tmp_path / "code" / "mine.py").write_text(
        "from neighbour import pick\ndef last(queue, servers):\n    return pick(queue)\n"
    )
    options = {"agents": ["hill"], "seeds": [0, 1, 2], "horizon": 16, "evaluations": 2000}
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, local_directory=tmp_path
    )
    with cluster, Client(cluster) as client:
        victim = min(client.run(os.getpid).values())
        schedulers = [f"{tmp_path}/code/mine.py:last", "ra"]  # the workers started before this was importable
        finished_at_kill = []

        def kill_midway():
            wait_until(lambda: cells(tmp_path / "dask"))
            os.kill(victim, signal.SIGKILL)
            finished_at_kill.append(len(cells(tmp_path / "dask")))

        killer = threading.Thread(target=kill_midway)
        killer.start()
        sweep = adversary.gap(schedulers, [2, 4], dask=cluster.scheduler_address, out=tmp_path / "dask", **options)
        killer.join()
    adversary.gap(schedulers, [2, 4], out=tmp_path / "local", **options)
    assert not sweep.failures and finished_at_kill[0] < 12 == len(sweep.rows)
    assert cells(tmp_path / "dask") == cells(tmp_path / "local")
