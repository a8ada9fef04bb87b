"""Batsim's workloads, which are JSON. Its results are a table like any other."""

from __future__ import annotations

from typing import Any

from adversary.formats.logs.ledger import Ledger, Seconds
from adversary.formats.rows import Reading, Rows
from adversary.formats.values import number, whole
from envs.plumbing.errors import InputError

_DELAYS = ("delay", "delayprofile")


def is_a_workload(document: dict[str, Any]) -> bool:
    jobs = document.get("jobs")
    return isinstance(jobs, list) and bool(jobs) and isinstance(jobs[0], dict) and "subtime" in jobs[0]


def read(document: dict[str, Any], path: object, reading: Reading) -> Rows:
    """The document's keys, and so the names of its profiles, are in lower case."""
    profiles, ledger = document.get("profiles", {}), Ledger(path, "job")
    if not isinstance(profiles, dict):
        raise InputError(f"{path}: 'profiles' must be an object with a key for each profile")
    delays = {name: _delay(profile, f"{path}, profile {name!r}") for name, profile in profiles.items()}
    for place, job in enumerate(document["jobs"], 1):
        where = f"{path}, job {place}"
        if not isinstance(job, dict) or not {"subtime", "res", "profile"} <= job.keys():
            raise InputError(f"{where}: expected the keys 'subtime', 'res' and 'profile', not {str(job)[:60]}")
        if (name := str(job["profile"]).strip().lower()) not in delays:
            raise InputError(f"{where}: there is no profile {name[:40]!r}")
        run = 0 if reading.unit_size else delays[name]
        if run is None:
            ledger.skip("whose profile is no delay, which --unit-size would keep")
            continue
        if (walltime := _seconds(job.get("walltime", -1), f"{where}: walltime")) > 0:
            run = min(run, walltime)
        ledger.add(_seconds(job["subtime"], f"{where}: subtime"), run, whole(job["res"], f"{where}: res"), place)
    stated = whole(document["nb_res"], f"{path}: nb_res") if "nb_res" in document and reading.servers is None else None
    return ledger.rows(reading.slot, stated)


def _delay(profile: object, where: str) -> Seconds | None:
    if isinstance(profile, dict) and str(profile.get("type")).strip().lower() in _DELAYS:
        return _seconds(profile.get("delay", ""), f"{where}: delay")
    return None


def _seconds(value: object, what: str) -> Seconds:
    return value if type(value) is int else number(str(value), what)
