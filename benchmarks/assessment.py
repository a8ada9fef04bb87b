"""`assess`, at K = 8 and with its default minute."""

from __future__ import annotations

from collections import Counter

import adversary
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
_MEANT_FOR_SIZES = ("ra-size", "sfa-srpt", "srpt", "easy", "conservative", "idle-avoid")


def targets() -> None:
    """the readable definitions of built-in schedulers, without their twins, on 5 seeds"""
    for name, least, growth in _TARGETS:
        runs = [timed(lambda s=seed, n=name: adversary.assess(resolve(n).source, 8, seed=s)) for seed in SEEDS]
        ratios = [float(result.ratio) for result, _ in runs]
        met = sum(result.ratio >= least and result.growth == growth for result, _ in runs)
        said = ", ".join(f"{count} {word}" for word, count in Counter(result.growth for result, _ in runs).items())
        row = name, f"{least:g}, {growth}", met, min(ratios), max(ratios), said, max(seconds for _, seconds in runs)
        show(("scheduler", "target", "seeds", "least", "most", "verdicts", "slowest, s"), [row])


def built_ins() -> None:
    """what it says of every built-in scheduler with seed 0; with sizes up to 4 for those that are meant for sizes"""
    rows = []
    for name in sorted(builtins()):
        max_size = 4 if name in _MEANT_FOR_SIZES else 1
        result = adversary.assess(name, 8, max_size=max_size)
        caps = result.within_caps
        ceiling = "{ratio} ({offline_backlog}, {online_backlog})".format(**caps) if caps else ""
        ceiling = "at least " * bool(caps and caps["at_least"]) + ceiling
        rows.append((name, max_size, float(result.ratio), result.ladder[-1][0], result.growth, ceiling))
    show(("scheduler", "W", "ratio", "horizon", "growth", "within caps"), rows)


def blind_set() -> None:
    """schedulers whose author did not know the search, with seed 0; beside each, its author's own worst input"""
    for name, max_size, argued, worst_input, _ in inputs.CASES:
        scheduler = getattr(schedulers, name)
        result = adversary.assess(scheduler, 8, max_size=max_size)
        at_2048 = max(ratio for horizon, ratio in result.ladder if horizon <= 2048)
        (own,) = adversary.replay(adversary.Instance(8, worst_input(2048)), scheduler, seconds=2)
        row = name, max_size, argued, result.growth, float(result.ratio), result.ladder[-1][0]
        header = "scheduler", "W", "argued", "growth", "ratio", "horizon", "within 2,048", "author's, at 2,048"
        show(header, [(*row, float(at_2048), float(own.ratio))])
