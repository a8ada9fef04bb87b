import copy
import functools
import json
import pickle

import pytest

import adversary
from adversary.commands.replay import long_run
from adversary.findings.arrivals import describe
from adversary.findings.finding import path_beside
from adversary.findings.recorder import FindingRecorder
from adversary.loading import resolve
from agents.periodic.confirmation import Standard
from agents.periodic.failure_search import FailureSearch
from agents.periodic.leads import Lead
from agents.search import Search
from envs.game.rules import Game
from envs.model.periodic import PeriodicInput
from tests.helpers import ROOT

AGAINST_EASY = {"servers": 8, "prefix": [], "cycle": [[[4, 1]] * 4 + [[1, 4]], [], []]}
AGAINST_GREEDY = {"servers": 4, "prefix": [[[1, 1], [4, 1]]], "cycle": [[[1, 1]]]}
DEADLOCKS = """
def deadlocks(queue, servers):
    return [] if sum(job.need == servers for job in queue) >= 2 else queue[:1]
"""


def written(path, document):
    path.write_text(json.dumps(document))
    return path


@pytest.fixture(scope="module")
def finding_of(tmp_path_factory):
    @functools.cache
    def finding_of(kind):
        document, scheduler = (AGAINST_EASY, "easy") if kind == "unstable" else (AGAINST_GREEDY, "greedy")
        (result,) = adversary.replay(written(tmp_path_factory.mktemp("input") / "i.json", document), scheduler)
        (finding,) = result.findings
        return finding

    return finding_of


def test_a_finding_says_what_arrives_what_goes_wrong_and_how_far_that_was_checked(finding_of):
    finding = finding_of("unstable")
    text = " ".join(str(finding).split())
    assert (finding.kind, finding.prefix, finding.cycle) == ("unstable", [], AGAINST_EASY["cycle"])
    assert finding.load == pytest.approx(5 / 6) and finding.load >= 5 / 6 and len(str(finding).split("\n")) <= 12
    assert text.startswith(
        "easy on 8 servers: unstable at load 0.834 Every 3 slots, 4 jobs of need 4 and size 1 arrive, then 1 job of "
        "need 1 and size 4. The queue grows by 1 job every 3 slots, while on average 2.7 of 8 servers stand idle."
    )
    assert "without preemption" in text and f"run for {finding.checked_slots:,} slots" in text
    assert "A job of need 4 and size 1 that arrived in slot 1 is never" in " ".join(
        str(finding_of("starvation")).split()
    )


def test_longer_cycles_are_described_by_their_regular_parts():
    narrow, wide = (1, 1), (8, 1)
    assert describe(PeriodicInput((), ((narrow, wide) * 7, *[()] * 12))) == [
        "Every 13 slots, this sequence arrives 7 times over: 1 job of need 1 and size 1, "
        "then 1 job of need 8 and size 1."
    ]
    assert describe(PeriodicInput(((wide,) * 3,), ((wide,), *[(narrow,)] * 2) * 5 + ((narrow,),))) == [
        "Slot 1 brings 3 jobs of need 8 and size 1. "
        "From slot 2 on, a cycle of 16 slots repeats, with these arrivals in its slots:",
        "  slots 1, 4, …, 13: 1 job of need 8 and size 1",
        "  all other slots: 1 job of need 1 and size 1",
    ]


@pytest.mark.parametrize(
    ("witness", "beside"),
    [("a/w.json", "a/w-unstable.json"), ("w.json.gz", "w-unstable.json.gz"), ("w", "w-unstable.json")],
)
def test_a_finding_is_saved_beside_the_witness(witness, beside):
    assert path_beside(witness, "unstable") == beside


@pytest.mark.parametrize("kind", ["unstable", "starvation"])
def test_a_finding_verifies_for_its_scheduler_and_not_for_a_sound_one(finding_of, kind, tmp_path):
    finding_of(kind).save(tmp_path / "f.json")
    verdict = adversary.verify(tmp_path / "f.json")
    assert verdict and verdict.unchecked == ("version",)
    assert "does not show" in str(adversary.verify(tmp_path / "f.json", "msf"))


def serve_on_arrival(document):
    jobs = PeriodicInput(tuple(document["prefix"]), tuple(document["cycle"])).jobs(1)
    document["offline_schedule"] = {"cycles": 1, "slots": [list(range(at, at + size)) for at, _, size in jobs]}


@pytest.mark.parametrize(
    ("kind", "tamper", "complaint"),
    [
        ("starvation", lambda d: d.update(load=0.2), "the load is 1/4"),
        ("starvation", lambda d: d["run"].update(cycles=9000), "does not show a starved job"),
        ("starvation", lambda d: d.update(kind="unstable"), "does not show that the scheduler is unstable"),
        ("starvation", lambda d: d.update(waiting_jobs=5), "waiting_jobs is 1"),
        ("starvation", lambda d: d["run"].update(max_wait=7), "run is"),
        ("starvation", lambda d: d.update(offline_max_wait=0), "offline_max_wait is"),
        ("starvation", lambda d: d.update(offline_preempts=True), "offline_preempts is False"),
        ("starvation", lambda d: d.update(max_load=0.24, burst=100), "above max_load"),
        ("starvation", lambda d: d.update(against="greedy"), "fails in the same way"),
        ("starvation", lambda d: d.update(cycle=[[]]), "the cycle has no jobs"),
        ("starvation", lambda d: d.update(cycle=[[[1]]]), "malformed"),
        ("starvation", lambda d: d.pop("run"), "'run' is missing"),
        ("starvation", serve_on_arrival, "overbooks slot 1"),
        # The listed jobs never meet, but the wide one meets the narrow one of a later cycle.
        (
            "starvation",
            lambda d: d.update(offline_schedule={"cycles": 1, "slots": [[1], [9], [2]]}),
            "overbooks slot 9",
        ),
        ("unstable", lambda d: d["run"].update(cycles=900), "does not show that the scheduler is unstable"),
        # One cycle by itself fits these slots, but overlaps the next.
        (
            "unstable",
            lambda d: d.update(offline_schedule={"cycles": 1, "slots": [[1], [1], [2], [2], [3, 4, 5, 6]]}),
            "overbooks",
        ),
    ],
)
def test_a_finding_that_states_too_much_fails(finding_of, kind, tamper, complaint, tmp_path):
    document = json.loads(json.dumps(copy.deepcopy(finding_of(kind).to_document())))
    tamper(document)
    verdict = adversary.verify(written(tmp_path / "f.json", document))
    assert not verdict and complaint in verdict.statements[0]


def test_a_replay_says_which_schedulers_fail_on_a_finding(finding_of, cli, tmp_path):
    finding_of("starvation").save(tmp_path / "f.json")
    greedy, fcfs = cli.json("replay", "f.json", "--scheduler", "greedy", "--scheduler", "fcfs")
    assert [finding["kind"] for finding in greedy["findings"]] == ["starvation"] and fcfs["findings"] == []
    assert "greedy     starves a job at load 0.25" in cli("replay", "f.json")[0]
    assert adversary.replay(finding_of("starvation"), "fcfs", repeats=3)[0].instance == finding_of("starvation").unroll(
        3
    )


def test_a_failure_that_the_rival_shares_is_not_hidden(finding_of, caplog):
    (shared,), (own,) = (
        adversary.replay(finding_of("starvation"), against=rival)[0].findings for rival in ("greedy", "fcfs")
    )
    assert shared.rival is None and "greedy fails on this input too" in caplog.text
    assert "fcfs lets none of the same jobs wait more than 1 slot" in " ".join(str(own).split())


def test_a_run_that_is_given_up_is_not_called_a_pass(finding_of, monkeypatch, caplog):
    finding = finding_of("unstable")
    monkeypatch.setitem(long_run._MAX_FLOW, "unstable", 1000)
    assert adversary.replay(finding)[0].findings is None and "too long to tell" in caplog.text


def test_a_mistyped_prefix_is_pointed_out(tmp_path, caplog):
    adversary.load(written(tmp_path / "f.json", {"servers": 4, "prefx": [[[4, 1]]], "cycle": [[[1, 1]]]}))
    assert "ignored the keys 'prefx'" in caplog.text


def test_a_finding_is_withdrawn_when_the_scheduler_recovers_later_elsewhere(finding_of, tmp_path):
    failure = finding_of("starvation").failure
    search = Search(Game(resolve("greedy"), 4))
    recorder, lead = (
        FindingRecorder(search, "periodic", tmp_path / "w.json"),
        Lead(failure.kind, failure.periodic, 0.25, 48, 9),
    )
    with FailureSearch(search, 8) as failure_search:
        failure_search._record(lead, failure)
        assert adversary.verify(recorder.findings()[0].file)
        failure_search._record(lead._replace(load=0.2), Standard(0, 0, 25_000))
        failure_search._record(lead, failure)
    assert recorder.findings() == [] and list(tmp_path.iterdir()) == []


def test_a_cycle_that_nothing_can_serve_is_no_finding(cli, tmp_path):
    written(tmp_path / "i.json", {"servers": 8, "cycle": [[[5, 1], [5, 1], [5, 1]], []]})
    out, err = cli("replay", "i.json", "--scheduler", "fcfs", "--repeats", 3)
    assert "unstable" not in out and "would prove nothing" in err


def test_export_unrolls_a_finding(cli, tmp_path):
    written(tmp_path / "f.json", AGAINST_GREEDY)
    cli("export", "f.json", "--repeats", 2, "--out", "jobs.json")
    assert adversary.load(tmp_path / "jobs.json").jobs == [[1, 1, 1], [1, 4, 1], [2, 1, 1], [3, 1, 1]]
    assert "has no cycle" in cli("export", "jobs.json", "--repeats", 2, "--out", "x.csv", status=2)[1]
    assert "number of repeats" in cli("export", "f.json", "--repeats", 0, "--out", "x.csv", status=2)[1]


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"cycle": []}, "at least one slot"),
        ({"cycle": [[4, 1]]}, "slot 1: a slot is a list of"),
        ({"cycle": [[[1, 1]]], "prefix": 3}, "'prefix' must be a list of slots"),
        ({"cycle": [[[9, 1]]]}, "need"),
    ],
)
def test_a_malformed_cycle_is_refused_with_its_cause(keys, complaint, tmp_path):
    with pytest.raises(adversary.InputError, match=complaint):
        adversary.replay(written(tmp_path / "f.json", {"servers": 8, **keys}), "fcfs")


def test_explain_shows_the_slots_in_which_a_job_starves(finding_of, cli, tmp_path):
    finding_of("starvation").save(tmp_path / "f.json")
    (said,) = cli.json("explain", "f.json", "--out", "e.json")
    assert said["slots"][2] == {
        "slot": 3,
        "arrive": [[1, 1, 1]],
        "serves": [[1, 1, 1]],
        "idle_servers": 3,
        "unserved": [[4, 1, 1]],
    }
    assert adversary.verify(tmp_path / "e.json") and "What the scheduler does" in str(
        adversary.explain(tmp_path / "f.json")
    )


@pytest.mark.slow
def test_the_picture_shows_the_growing_queue_or_the_starved_job(finding_of, cli, tmp_path):
    unstable = finding_of("unstable")
    online, offline = unstable.plot().axes[3].lines
    assert online.get_ydata()[-1] == unstable.to_dict()["waiting_jobs"] and max(offline.get_ydata()) < 6
    assert "is still waiting" in finding_of("starvation").plot().axes[0].get_title("left")
    unstable.save(tmp_path / "f.json")
    cli("report", "f.json", "--out", "f.html")
    assert "The queue grows by 1 job every 3 slots" in (tmp_path / "f.html").read_text()


# Stalls


@pytest.mark.slow
@pytest.mark.parametrize("command", ["assess", "search"])
def test_a_stall_is_shrunk_saved_and_printed(command, cli, tmp_path):
    (tmp_path / "mine.py").write_text(DEADLOCKS)
    scheduler = "--scheduler", "mine.py:deadlocks"
    _, err = cli(command, scheduler[1], "-K", 8, "--evaluations", 500, "--workers", 1, "--out", "s.json", status=2)
    assert "stalled on 2 jobs. Slot 1 brings 2 jobs of need 8 and size 1" in err and "saved to s.json" in err
    assert json.loads((tmp_path / "s.json").read_text())["jobs"] == [[1, 8, 1], [1, 8, 1]]
    assert "serves nothing for 10,000 slots" in cli("verify", "s.json", *scheduler)[0]
    assert "does not stall" in cli("verify", "s.json", "--scheduler", "fcfs", status=1)[0]
    assert "stalled on 2 jobs" in cli("replay", "s.json", *scheduler, status=2)[1]
    assert cli.json("replay", "s.json", "--scheduler", "fcfs")[0]["online_flow"] == 3
    assert "stalls on 2 jobs" in cli("explain", "s.json", *scheduler)[0]
    assert "stalls on 2 jobs" in cli("report", "s.json", *scheduler, "--out", "s.png")[0]


def test_a_long_pause_is_not_mistaken_for_the_stall_while_shrinking():
    def pauses(queue, servers, now):
        return [] if len(queue) >= 3 or now - queue[0].arrival < 300 else queue[:1]

    with pytest.raises(adversary.SchedulerError, match="stalled on 3 jobs") as caught:
        adversary.replay(adversary.Instance(2, [(10**9 + slot, 2, 2) for slot in range(6)]), pauses)
    assert caught.value.stall.run.instance.jobs == [[1, 2, 1]] * 3
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.slow
def test_the_example_shows_ra_size_to_be_unstable():
    assert adversary.verify(ROOT / "examples" / "ra-size-unstable.json")
