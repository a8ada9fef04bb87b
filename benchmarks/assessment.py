"""What `assess` finds at K = 8 within its default time of a minute."""

from __future__ import annotations

from collections import Counter

import adversary
from adversary.findings.finding import load_text
from adversary.loading import resolve
from benchmarks.blind import inputs, schedulers
from benchmarks.common import show, timed
from benchmarks.search import SEEDS
from envs.schedulers import builtins

_TARGETS = (
    ("ra", 3.95, "levels"),
    ("sfa", 7.7, "levels"),
    *((name, 25.0, "grows") for name in ("greedy", "fcfs", "first-fit", "max-weight", "wait-5")),
)
"""For each scheduler, the ratio that `assess` should reach and its expected verdict on how the ratio grows."""
_MEANT_FOR_SIZES = ("ra-size", "sfa-srpt", "srpt", "easy", "conservative", "idle-avoid")


def targets() -> None:
    """`assess` on the Python code of built-in schedulers, without their compiled implementations, on 5 seeds."""
    for name, min_ratio, growth in _TARGETS:
        runs = [timed(lambda s=seed, n=name: adversary.assess(resolve(n).source, 8, seed=s)) for seed in SEEDS]
        ratios = [float(result.ratio) for result, _ in runs]
        seeds_on_target = sum(result.ratio >= min_ratio and result.growth == growth for result, _ in runs)
        verdict_counts = Counter(result.growth for result, _ in runs)
        verdicts = ", ".join(f"{count} {verdict}" for verdict, count in verdict_counts.items())
        slowest = max(seconds for _, seconds in runs)
        row = name, f"{min_ratio:g}, {growth}", seeds_on_target, min(ratios), max(ratios), verdicts, slowest
        show(("scheduler", "target", "seeds", "min", "max", "verdicts", "slowest, s"), [row])


def built_ins() -> None:
    """`assess` on every built-in scheduler, with seed 0. Those that are meant for sizes get sizes up to 4."""
    for name in sorted(builtins()):
        max_size = 4 if name in _MEANT_FOR_SIZES else 1
        result = adversary.assess(name, 8, max_size=max_size)
        within_caps = ""
        if caps := result.within_caps:
            within_caps = "{ratio} ({offline_backlog}, {online_backlog})".format(**caps)
            if caps["at_least"]:
                within_caps = f"at least {within_caps}"
        loads = {finding.kind: load_text(finding.exact_load) for finding in result.findings or []}
        row = name, max_size, float(result.ratio), result.ladder[-1][0], result.growth, within_caps
        header = "scheduler", "W", "ratio", "horizon", "growth", "within caps", "unstable at", "starves at"
        show(header, [(*row, loads.get("unstable", ""), loads.get("starvation", ""))])


def blind_set() -> None:
    """`assess`, with seed 0, on schedulers whose author did not know the search, beside that author's worst inputs."""
    for name, max_size, argued_growth, worst_input, _ in inputs.CASES:
        scheduler = getattr(schedulers, name)
        result = adversary.assess(scheduler, 8, max_size=max_size)
        at_2048 = max(ratio for horizon, ratio in result.ladder if horizon <= 2048)
        (authors_result,) = adversary.replay(adversary.Instance(8, worst_input(2048)), scheduler, seconds=2)
        row = name, max_size, argued_growth, result.growth, float(result.ratio), result.ladder[-1][0]
        header = "scheduler", "W", "argued", "growth", "ratio", "horizon", "within 2,048", "author's, at 2,048"
        show(header, [(*row, float(at_2048), float(authors_result.ratio))])
