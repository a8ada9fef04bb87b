"""The oracle."""

from __future__ import annotations

import json
import statistics
import tracemalloc

import adversary
from adversary.loading import resolve
from benchmarks.common import SHARED, apart, random_input, show, timed
from envs.model.jobs import Instance
from envs.oracle import cpsat, solve
from envs.plumbing.clock import Deadline
from envs.simulation.online import simulate


def against_cpsat() -> None:
    """the unit-size power-of-two cases, against time-indexed CP-SAT on one worker (12 s each)"""
    if not SHARED.exists():
        print(f"skipped: {SHARED} is absent")
        return
    rows, speedups, total = [], [], 0.0
    for case in map(json.loads, (SHARED / "cases.jsonl").read_text().splitlines()):
        instance = Instance(case["servers"], case["jobs"])
        if instance.max_size > 1 or not instance.powers_of_two:
            continue
        assert solve(instance).bound == case["optimum"]
        ours = statistics.median(timed(solve, instance)[1] for _ in range(5))
        model = cpsat.Model(simulate(resolve("ra"), instance))
        model.solve(Deadline(0.01))  # loads the solver
        (schedule, bound), theirs = timed(model.solve, Deadline(12), float("inf"), True)
        finished = schedule.flow == bound
        speedups += [theirs / ours] * finished
        total += ours
        rows.append(
            (
                case["name"],
                1000 * ours,
                1000 * theirs if finished else "unfinished",
                round(theirs / ours) if finished else "",
            )
        )
    show(("case", "ours, ms", "CP-SAT, ms", "times faster"), rows)
    mean = statistics.geometric_mean(speedups)
    print(f"geometric mean {mean:,.0f} times (target 1,000); all in {total:.2f} s (target 1)")


def _gap(instance: Instance, seconds: float) -> float:
    solution = solve(instance, seconds)
    return 1 - solution.bound / solution.flow


def hard_inputs() -> None:
    """random inputs at 90% load, 10 seeds each, and the full NASA trace"""
    families = {
        "K = 16, 1,000 slots": (60, [random_input(16, 1000, seed) for seed in range(10)]),
        "K = 64, 200 slots": (60, [random_input(64, 200, seed) for seed in range(10)]),
        "K = 8, W = 4, 60 jobs": (10, [random_input(8, 200, seed, max_size=4, jobs=60) for seed in range(10)]),
        "K = 8, W = 4, 300 jobs": (10, [random_input(8, 600, seed, max_size=4, jobs=300) for seed in range(4)]),
    }
    if SHARED.exists():
        families["NASA"] = 60, [adversary.load(SHARED / "traces/nasa-ipsc-full.swf.gz", slot=600, unit_size=True)]
    rows = []
    for name, (budget, instances) in families.items():
        gaps, seconds, peaks = zip(*apart(_gap, [(instance, budget) for instance in instances], 2), strict=True)
        proved = f"{gaps.count(0)} of {len(gaps)}"
        rows.append(
            (name, budget, proved, f"{max(gaps):.1%}", statistics.median(seconds), max(seconds), round(max(peaks)))
        )
    show(("input", "budget, s", "proved", "widest gap", "median, s", "slowest, s", "peak MB"), rows)


def scaling() -> None:
    """K = 16 at 70% load, against a tenth of the slots"""
    rows: list[tuple[object, ...]] = []
    before = None
    for slots in (3_000, 30_000, 300_000):
        instance = random_input(16, slots, 0, load=0.7)
        solution, seconds = timed(solve, instance, None)
        tracemalloc.start()
        solve(instance, None)
        megabytes = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        growth = (seconds / before[0], megabytes / before[1]) if before else ("", "")
        rows.append((slots, solution.exact, seconds, megabytes, *growth))
        before = seconds, megabytes
    show(("slots", "proved", "seconds", "MB", "time grew by", "memory grew by"), rows)
