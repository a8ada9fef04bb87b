"""Reads the periodic input of a JSON file, which has the keys "prefix" and "cycle".

In a finding, a slot is a list of [need, size]. In the lasso that `exact` saves, a slot is an object with such a list
under "arrive", and a job of size 1 may be just its need.
"""

from __future__ import annotations

import math
from typing import Any

from adversary.formats.values import parse_integer
from envs.model.jobs import MAX_JOBS
from envs.model.periodic import JobType, PeriodicInput, Slots, jobs_in
from envs.support.errors import InputError, require_integer
from envs.support.logger import log

_MIN_UNROLLED_SLOTS = 256
_MIN_CYCLES_OF_A_FINDING = 20
"""A queue may grow by only one job in each cycle."""


def has_cycle(document: dict[str, Any]) -> bool:
    return "cycle" in document and "jobs" not in document


def is_lasso(document: dict[str, Any]) -> bool:
    cycle = document["cycle"]
    return isinstance(cycle, list) and any(isinstance(slot, dict) for slot in cycle)


def parse(document: dict[str, Any], path: object) -> PeriodicInput:
    prefix = _parse_slots(document.get("prefix", []), f"{path}: 'prefix'")
    cycle = _parse_slots(document["cycle"], f"{path}: 'cycle'")
    if not cycle:
        raise InputError(f"{path}: 'cycle' must have at least one slot")
    return PeriodicInput(prefix, cycle)


def unrolled_jobs(document: dict[str, Any], path: object, repeats: int | None) -> list[list[int]]:
    """List the jobs of the prefix and of some whole cycles."""
    periodic = parse(document, path)
    ignored = document.keys() - {"servers", "online_servers", "scheduler", "prefix", "cycle"}
    if ignored and "kind" not in document:  # it was written by hand, and a mistyped "prefix" would hide a failure
        log.warning("%s: ignored the keys %s.", path, ", ".join(map(repr, sorted(ignored)[:12])))
    if repeats is None and is_lasso(document):
        repeats = math.ceil(_MIN_UNROLLED_SLOTS / len(periodic.cycle))
    return list(map(list, periodic.jobs(checked_repeats(periodic, repeats))))


def checked_repeats(periodic: PeriodicInput, repeats: int | None) -> int:
    """The number of cycles to unroll: the user's, if that gives no more jobs or slots than an input may have."""
    if repeats is None:
        return max(_MIN_CYCLES_OF_A_FINDING, math.ceil(_MIN_UNROLLED_SLOTS / len(periodic.cycle)))
    most = MAX_JOBS // max(len(periodic.cycle), len(jobs_in(periodic.cycle)))
    return require_integer("the number of repeats", repeats, 1, max(1, most))


def slots_to_json(slots: Slots) -> list[list[list[int]]]:
    return [[list(job) for job in slot] for slot in slots]


def _parse_slots(slots: Any, where: str) -> Slots:
    if not isinstance(slots, list):
        raise InputError(f"{where} must be a list of slots, not {str(slots)[:60]}")
    parsed = []
    for number, slot in enumerate(slots, 1):
        jobs = slot.get("arrive") if isinstance(slot, dict) else slot
        if not isinstance(jobs, list):
            raise InputError(f"{where}, slot {number}: expected a list of [need, size], not {str(slot)[:60]}")
        parsed.append(tuple(_parse_job(job, f"{where}, slot {number}", isinstance(slot, dict)) for job in jobs))
    return tuple(parsed)


def _parse_job(job: Any, where: str, size_is_optional: bool) -> JobType:
    if size_is_optional and not isinstance(job, list):
        job = [job, 1]
    if not isinstance(job, list) or len(job) != 2:
        raise InputError(f"{where}: a slot is a list of [need, size], such as [[4, 1]], but has {str(job)[:60]}")
    return parse_integer(job[0], f"{where}: need"), parse_integer(job[1], f"{where}: size")
