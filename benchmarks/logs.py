"""Reading a cluster's log."""

from __future__ import annotations

import random
import tempfile
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

import adversary
from benchmarks.common import apart, show

_ROWS = 1_000_000
_FIRST_DAY = datetime(2025, 1, 1)


def _sacct(job: int, submit: int, run: int, need: int) -> str:
    moments = "|".join((_FIRST_DAY + timedelta(seconds=time)).isoformat() for time in (submit, submit, submit + run))
    elapsed = f"{run // 86_400}-{run // 3600 % 24:02}:{run // 60 % 60:02}:{run % 60:02}"
    return f"{job}|{moments}|{elapsed}|{need}|1|billing={need},cpu={need},mem=8G,node=1|COMPLETED"


def _batsim(job: int, submit: int, run: int, need: int) -> str:
    return f"{job},{submit}.{job % 999_983:06},{need},{run}.{job % 997:06}"


def _swf(job: int, submit: int, run: int, need: int) -> str:
    return f"{job} {submit} 0 {run} {need}" + " -1" * 13


_LOGS: dict[str, tuple[str, Callable[[int, int, int, int], str]]] = {
    "sacct -P": ("JobID|Submit|Start|End|Elapsed|NCPUS|NNodes|AllocTRES|State", _sacct),
    "Batsim's results": ("job_id,submission_time,requested_number_of_resources,execution_time", _batsim),
    "SWF": ("; MaxProcs: 64", _swf),
}


def _load(path: Path) -> int:
    return len(adversary.load(path, servers=64, slot=3600))


def million_rows() -> None:
    """a million jobs, each with another submit time and a random run time of up to two days"""
    rows = []
    for name, (header, spell) in _LOGS.items():
        rng = random.Random(0)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "log"
            with path.open("w") as file:
                print(header, file=file)
                for job in range(_ROWS):
                    print(spell(job, 30 * job, int(172_800 ** rng.random()), rng.randint(1, 64)), file=file)
            ((jobs, seconds, peak),) = apart(_load, [(path,)])
        rows.append((name, jobs, seconds, round(peak)))
    show(("log", "jobs", "seconds", "peak MB"), rows)
