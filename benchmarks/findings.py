"""The findings of `assess` at K = 8 within its default minute, against the Python code of each scheduler."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import adversary
from adversary import signals
from adversary.findings.finding import Finding
from adversary.findings.stall import StallError
from adversary.loading import resolve
from agents.search import Progress
from benchmarks.blind import schedulers as blind
from benchmarks.common import SHARED, show, timed
from benchmarks.held_out import schedulers as held_out
from benchmarks.held_out.truths import TRUTHS
from benchmarks.search import SEEDS

_NONE = 0.0
"""The target that there be no finding of a kind."""


class _Target(NamedTuple):
    name: str
    max_size: int
    unstable: float
    starvation: float | None = None


_TARGETS = (
    _Target("fcfs", 1, 0.61, _NONE),
    _Target("fcfs", 4, 0.33, _NONE),
    _Target("greedy", 1, 0.15, 0.125),
    _Target("easy", 4, 0.72, _NONE),
    _Target("pbs_starving", 4, 0.80),
    _Target("best_effort_fifo", 4, 0.20, 0.17),
    _Target("watchdog", 4, 0.36),
    _Target("Anticipate", 1, 0.97),
    _Target("PreemptionCap", 16, 0.66),
    _Target("ra", 1, _NONE, 1.0),
    _Target("sfa", 1, _NONE, 1.0),
    _Target("msf", 1, _NONE),
    _Target("max-weight", 1, _NONE),
    _Target("sfa-srpt", 4, _NONE),
)
_CLUSTER_POLICIES = ("easy", "pbs_starving", "best_effort_fifo", "Tiresias", "slurm")


def _code(name: str) -> Any:
    """A scheduler's Python code, or None for a cluster policy if the folder that holds those is absent."""
    if name in _CLUSTER_POLICIES:
        policies = SHARED / "cluster_policies.py"
        return f"{policies}:{name}" if policies.exists() else None
    return getattr(blind, name, None) or resolve(name).source


def _loads(findings: list[Finding] | None) -> dict[str, float]:
    return {finding.kind: finding.load for finding in findings or []}


def _end_at_the_doubling(progress: Progress) -> None:
    """The findings are final once the doubling of the horizon begins, so the rest of the minute can be saved."""
    if progress.text.startswith("horizon"):
        signals.request_finish(signal.SIGINT)


def targets() -> None:
    """The least loads found on 5 seeds, beside the targets. A target of 0 means that nothing may be found."""
    for target in _TARGETS:
        if (code := _code(target.name)) is None:
            continue
        runs = [
            _loads(
                adversary.assess(code, 8, max_size=target.max_size, seed=seed, progress=_end_at_the_doubling).findings
            )
            for seed in SEEDS
        ]
        rows = []
        for kind, wanted in (("unstable", target.unstable), ("starvation", target.starvation)):
            loads = [run.get(kind) for run in runs]
            met = sum(load is None if wanted == _NONE else load is not None and load <= (wanted or 0) for load in loads)
            found = ", ".join("none" if load is None else f"{load:.4f}" for load in loads)
            rows.append(
                (
                    target.name,
                    target.max_size,
                    kind,
                    "" if wanted is None else wanted,
                    "" if wanted is None else met,
                    found,
                )
            )
        show(("scheduler", "W", "kind", "target", "seeds that meet it", "loads"), rows)


def cluster_policies() -> None:
    """Whole runs with seed 0 on cluster policies whose ratio grows without instability, or whose truth is not known."""
    for name, servers, max_size in (("Tiresias", 4, 2), ("pbs_starving", 4, 2), ("slurm", 8, 4)):
        if code := _code(name):
            result = adversary.assess(code, servers, max_size=max_size)
            row = (
                name,
                servers,
                max_size,
                result.growth,
                float(result.ratio),
                result.ladder[-1][0],
                _loads(result.findings),
            )
            show(("scheduler", "K", "W", "growth", "ratio", "horizon", "findings"), [row])


def held_out_set() -> None:
    """Whole runs with seed 0 on schedulers whose author had not seen the search, beside what that author argued."""
    for truth in TRUTHS:
        try:
            result = adversary.assess(getattr(held_out, truth.name), 8, max_size=truth.max_size)
        except StallError as error:
            growth, loads = error.stall.headline, {}
        else:
            growth, loads = result.growth, _loads(result.findings)
        argued = truth.flaw, truth.bounded, truth.unstable, truth.starves
        row = (
            truth.name,
            truth.max_size,
            *argued,
            growth,
            loads.get("unstable", "none"),
            loads.get("starvation", "none"),
        )
        show(
            ("scheduler", "W", "flaw", "bounded", "unstable", "starves", "verdict", "unstable at", "starves at"), [row]
        )


def first_finding() -> None:
    """With an empty compile cache and `fcfs` in Python: the time to the first finding, and that of a first search."""

    def in_new_cache(work: Callable[[list[str], dict[str, str]], object], *arguments: str) -> float:
        with tempfile.TemporaryDirectory() as folder:
            scheduler = Path(folder) / "mine.py"
            scheduler.write_text(
                "from envs.schedulers.fcfs import fcfs\ndef mine(queue, k):\n    return fcfs(queue, k)\n"
            )
            command = [sys.executable, "-m", "adversary", arguments[0], f"{scheduler}:mine", "-K", "8", *arguments[1:]]
            return timed(work, [*command, "--out", f"{folder}/w.json"], os.environ | {"NUMBA_CACHE_DIR": folder})[1]

    def until_announced(command: list[str], environment: dict[str, str]) -> None:
        with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as process:
            announced = any("unstable" in line for line in process.stderr or ())
            process.kill()
        if not announced:
            raise RuntimeError("assess found no instability")

    def to_the_end(command: list[str], environment: dict[str, str]) -> None:
        subprocess.run(command, env=environment, check=True, capture_output=True)

    finding, search = (
        in_new_cache(until_announced, "assess"),
        in_new_cache(to_the_end, "search", "--evaluations", "100"),
    )
    show(("first finding, s", "first search, s", "share"), [(finding, search, finding / search)])
