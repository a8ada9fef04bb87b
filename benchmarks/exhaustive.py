"""Exact ratios."""

import tempfile
from pathlib import Path

import adversary
from benchmarks.common import apart, show, timed

_VERIFIED_UP_TO = 2_000_000


def _solve(name: str, servers: int, offline: int, online: int) -> tuple[object, ...]:
    result, seconds = timed(lambda: adversary.exact(name, servers, offline_backlog=offline, online_backlog=online))
    states = result.to_dict()["states"]
    checked: object = ""
    if states <= _VERIFIED_UP_TO:
        with tempfile.TemporaryDirectory() as folder:
            result.save(path := Path(folder) / "certificate.json")
            verdict, checked = timed(adversary.verify, path)
            assert verdict
    return str(result.ratio), states, seconds, checked


def reach() -> None:
    """`adversary exact`, and `adversary verify` on the smaller certificates"""
    games = [("ra", 8, 4, 40), ("ra", 16, 3, 40), ("sfa", 4, 5, 30), ("ra", 16, 6, 40), ("ra", 32, 2, 40)]
    rows = [(*game, *row, round(peak)) for game, (row, _, peak) in zip(games, apart(_solve, games, 2), strict=True)]
    show(("scheduler", "K", "offline cap", "online cap", "ratio", "states", "seconds", "verify, s", "peak MB"), rows)
