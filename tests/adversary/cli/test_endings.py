"""Whatever ends a long command, the best result so far is saved."""

import json
import os
import re
import signal
import subprocess
import sys

import pytest

import adversary
from adversary.cli import terminal
from adversary.commands.replay import command as replay_command
from adversary.commands.search import command as search_command
from agents.search import Progress
from examples.my_scheduler import pack
from tests.helpers import ENDLESS, EXAMPLE, HUNG_SECONDS

MINE = f"{EXAMPLE}:widest_first"


def searching(cli, scheduler, **options):
    process = cli.start(
        "search", scheduler, "-K", 8, "--evaluations", ENDLESS, "--workers", 2, "--out", "w.json", **options
    )
    assert any("best ratio" in line for line in process.stderr)
    return process


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scheduler", "ending"),
    [("ra", signal.SIGINT), (MINE, signal.SIGINT), (MINE, signal.SIGTERM), ("ra", signal.SIGHUP)],
)
def test_a_signal_to_the_whole_group(cli, tmp_path, scheduler, ending):
    process = searching(cli, scheduler, start_new_session=True)
    os.killpg(process.pid, ending)
    out, err = process.communicate(timeout=HUNG_SECONDS)
    assert process.returncode == 128 + ending and "Traceback" not in err and "saved to w.json" in out
    assert json.loads((tmp_path / "w.json").read_text())["interrupted"]
    assert adversary.verify(tmp_path / "w.json", scheduler)


@pytest.mark.slow
def test_a_signal_ends_an_assessment_with_what_it_has(cli, tmp_path):
    process = cli.start("assess", "greedy", "-K", 8, "--evaluations", ENDLESS, "--out", "w.json")
    assert any("best ratio" in line for line in process.stderr)
    process.send_signal(signal.SIGTERM)
    out, _ = process.communicate(timeout=HUNG_SECONDS)
    assert process.returncode == 143 and "ratio at least" in out
    assert json.loads((tmp_path / "w.json").read_text())["interrupted"] and adversary.verify(tmp_path / "w.json")


def test_a_signal_ends_the_rise_of_the_caps(cli, tmp_path):
    process = cli.start("exact", "fcfs", "-K", 4, "--seconds", HUNG_SECONDS, "--out", "c.json")
    # At the lowest caps the work starts again, on finding that the order of the queue matters, and has no result yet.
    assert any(re.search(r"\b([4-9]|\d\d) online: ", line) for line in process.stderr)
    process.send_signal(signal.SIGINT)
    out, _ = process.communicate(timeout=HUNG_SECONDS)
    assert process.returncode == 130 and "at least" in out and adversary.verify(tmp_path / "c.json")


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_saves_the_best_strategy(cli, tmp_path, number, status):
    process = cli.start("bound", "-K", 4, "--seconds", HUNG_SECONDS, "--out", "s.json")
    assert any("best bound" in line for line in process.stderr)
    process.send_signal(number)
    out, _ = process.communicate(timeout=HUNG_SECONDS)
    assert process.returncode == status and "ratio at least" in out and adversary.verify(tmp_path / "s.json")


@pytest.mark.slow
def test_a_closed_pipe(cli, tmp_path):
    process = searching(cli, MINE)
    process.stdout.close()
    process.stderr.close()
    assert process.wait(HUNG_SECONDS) == 141 and adversary.verify(tmp_path / "w.json", MINE)


def test_sigterm_ends_a_users_script_once_the_result_is_saved(tmp_path):
    code = (
        "import adversary, os\n"
        f"adversary.search('ra', 8, evaluations={ENDLESS}, out='w.json', progress=lambda _: os.kill(os.getpid(), 15))\n"
        "print('went on')"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, timeout=HUNG_SECONDS)
    assert (done.returncode, done.stdout) == (-15, b"") and adversary.verify(tmp_path / "w.json")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("agent", "failure", "cause"),
    [
        ("hill", lambda: os.kill(os.getpid(), signal.SIGKILL), "a worker process died of SIGKILL"),
        ("hill-adaptive", lambda: os._exit(3), "a worker process died with status 3"),
        ("random", lambda: 1 / 0, "ZeroDivisionError.*test_endings.py"),
    ],
)
def test_a_worker_that_fails(tmp_path, agent, failure, cause):
    home, trigger = os.getpid(), tmp_path / "trigger"

    def fragile(queue, servers):
        if os.getpid() != home and os.path.exists(trigger):
            failure()
        return pack(reversed(queue), servers)

    def progress(now):
        if "best ratio" in now.text and not now.text.startswith("best ratio 1.0"):
            trigger.touch()

    options = {"horizon": 8, "agent": agent, "evaluations": ENDLESS, "workers": 2, "progress": progress}
    with pytest.raises(adversary.SchedulerError, match=f"{cause}.*saved to"):
        adversary.search(fragile, 4, out=tmp_path / "w.json", **options)
    assert adversary.verify(tmp_path / "w.json", fragile) and json.loads((tmp_path / "w.json").read_text())["ratio"] > 1


def test_the_best_input_is_on_disk_before_the_end(tmp_path, monkeypatch):
    """Which is all that helps against SIGKILL."""
    monkeypatch.setattr(search_command, "_SECONDS_BETWEEN_SAVES", 0)
    interim = set()

    def progress(_):
        if (tmp_path / "w.json").exists():
            assert adversary.verify(tmp_path / "w.json")
            interim.add(json.loads((tmp_path / "w.json").read_text())["ratio"])

    result = adversary.search("ra", 8, horizon=16, evaluations=2000, out=tmp_path / "w.json", progress=progress)
    assert len(interim) > 1 and max(interim) <= float(result.ratio) and not result.interrupted


@pytest.mark.parametrize("scheduler", ["sfa", MINE])
def test_a_long_replay_shows_progress_and_heeds_ctrl_c(tmp_path, monkeypatch, caplog, scheduler):
    monkeypatch.setattr(replay_command, "_REPORT_SECONDS", -1)
    monkeypatch.setattr(replay_command, "_GRACE_SECONDS", -1)
    lines = [f"{job} {job} -1 30000 8 -1 -1 8 -1 -1 1" + " -1" * 7 for job in range(1, 21)]
    (tmp_path / "long.swf").write_text("; MaxProcs: 8\n" + "\n".join(lines) + "\n")
    slots = []

    def press_during(name, now):
        if f"{name} is at slot" in now.text:
            slots.append(now.text)
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        adversary.replay(tmp_path / "long.swf", scheduler, slot=1, progress=lambda now: press_during(scheduler, now))
    assert len(slots) == 1 and "A --slot 1,000 times as long would be quick" in caplog.text
    (finished,) = adversary.replay(
        tmp_path / "long.swf", ["fcfs", scheduler], slot=1, progress=lambda now: press_during(scheduler, now)
    )
    assert finished.interrupted and finished.scheduler == "fcfs" and len(slots) == 2


def test_a_command_that_is_interrupted_before_any_result_says_so(cli, monkeypatch):
    monkeypatch.setattr(replay_command.job_files, "read", lambda *_: signal.default_int_handler(signal.SIGINT, None))
    assert cli("replay", "jobs.csv", status=130) == ("", "Interrupted before there was a result to show.\n")


def test_no_line_of_progress_is_repeated(monkeypatch, capfd):
    monkeypatch.setattr(terminal, "_LINE_SECONDS", 0)
    with terminal.working() as report:
        for share, text in enumerate(["waiting", "waiting", "scoring", "waiting", "done"]):
            report(Progress(text, share / 10))
    assert capfd.readouterr().err.splitlines() == ["  0% waiting", " 20% scoring", " 40% done"]
