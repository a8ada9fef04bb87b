"""What `assess` finds at K = 8 within its default time of a minute."""

from __future__ import annotations

import adversary
from adversary.findings.finding import load_text
from benchmarks.blind import inputs, schedulers
from benchmarks.common import show
from envs.schedulers import builtins

_MEANT_FOR_SIZES = ("ra-size", "sfa-srpt", "srpt", "easy", "conservative", "idle-avoid")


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
    """`assess`, with seed 0, on ten schedulers with argued verdicts, beside their author's worst inputs."""
    for name, max_size, argued_growth, worst_input, _ in inputs.CASES:
        scheduler = getattr(schedulers, name)
        result = adversary.assess(scheduler, 8, max_size=max_size)
        at_2048 = max(ratio for horizon, ratio in result.ladder if horizon <= 2048)
        (authors_result,) = adversary.replay(adversary.Instance(8, worst_input(2048)), scheduler, seconds=2)
        row = name, max_size, argued_growth, result.growth, float(result.ratio), result.ladder[-1][0]
        header = "scheduler", "W", "argued", "growth", "ratio", "horizon", "within 2,048", "author's, at 2,048"
        show(header, [(*row, float(at_2048), float(authors_result.ratio))])
