"""Reads jobs from JSON: from the project's own instances, witnesses, findings and certificates, and from logs.

The project's own format is {"servers": 8, "jobs": [[arrival, need, size], ...]}, in slots, with any further keys. The
logs of `sacct --json` and of Batsim are recognised here once the text is parsed, and are handed to their own readers.
"""

from __future__ import annotations

import contextlib
import re
from typing import Any

import numpy as np

from adversary.formats import files, periodic_file
from adversary.formats.files import PathLike
from adversary.formats.logs import batsim, sacct_json
from adversary.formats.parsed_jobs import ParsedJobs, ReadOptions
from adversary.formats.values import parse_integer
from envs.model.jobs import MAX_JOBS, Instance
from envs.model.releases import releases_from_columns, releases_from_rows
from envs.model.schedule import Schedule
from envs.support.errors import InputError
from envs.support.logger import log
from envs.support.native.records import Array

SUFFIX = ".json"

_JOB_KEYS = ("arrival", "need", "size", "count")


class StrategyFileError(InputError):
    """Jobs were wanted, but the file is a strategy. A caller that can use one finds its JSON object in `document`."""

    document: dict[str, Any]


def recognises(text: str, suffix: str) -> bool:
    return suffix == SUFFIX or bool(re.match(r"\s*(\[\s*)?\{", text))


def dump(instance: Instance) -> str:
    return files.json_text({"servers": instance.servers, "jobs": instance.jobs})


def read(text: str, path: PathLike, options: ReadOptions) -> ParsedJobs:
    """Parse the JSON, and read its jobs according to the kind of file that it turns out to be."""
    values = files.json_values(text, path)
    if all(map(sacct_json.is_from_slurm, values)):
        return sacct_json.read(values, path, options)
    options.require_no_need_unit(path)
    document = files.as_document(values, path)
    if files.is_a_strategy(document):
        error = StrategyFileError(
            f"{path} is a strategy, whose jobs depend on the scheduler. Give it to search as --agent"
        )
        error.document = document
        raise error
    if batsim.is_a_workload(document):
        return batsim.read(document, path, options)
    releases = _parse_jobs(_job_list(document, path, options.repeats), path)
    servers = parse_integer(document["servers"], f"{path}: servers") if "servers" in document else None
    return ParsedJobs(releases, lambda row: f"job {row + 1}", servers, document=document)


def _job_list(document: dict[str, Any], path: object, repeats: int | None) -> list[Any]:
    """Return the unparsed jobs of a file in the project's own format."""
    jobs = document.get("jobs")
    if periodic_file.has_cycle(document):
        jobs = periodic_file.unrolled_jobs(document, path, repeats)
    if jobs is None and "ratio" in document:
        raise InputError(f"{path} has no jobs, only the figures that --json prints. Give the file that --out names")
    if not isinstance(jobs, list):
        raise InputError(f"{path}: expected a key 'jobs' with a list of [arrival, need, size]")
    if len(jobs) > MAX_JOBS:
        raise InputError(f"{path}: there are {len(jobs):,} jobs; the limit is {MAX_JOBS:,}")
    return jobs


def _parse_jobs(jobs: list[Any], path: object) -> Array:
    """Convert a JSON list of jobs to an array of `Release`."""
    # Fast path for files that this program wrote, in which every job is three integers.
    with contextlib.suppress(TypeError, OverflowError):
        if set(map(len, jobs)) == {3} and {type(value) for job in jobs for value in job} == {int}:
            arrivals, needs, sizes = np.array(jobs, dtype=np.int64).T
            return releases_from_columns(arrivals, needs, sizes, 1)
    releases = releases_from_rows([_parse_job(job, f"{path}, job {number}") for number, job in enumerate(jobs, 1)])
    ignored = dict.fromkeys(key for job in jobs if isinstance(job, dict) for key in job if key not in _JOB_KEYS)
    if ignored:
        log.warning("%s: ignored the jobs' keys %s.", path, ", ".join(map(repr, list(ignored)[:12])))
    return releases


def _parse_job(job: object, where: str) -> tuple[int, int, int, int]:
    """Return (arrival, need, size, count) for [arrival, need], [arrival, need, size] or an object with `_JOB_KEYS`."""
    if isinstance(job, list) and len(job) in (2, 3):
        job = dict(zip(_JOB_KEYS, job, strict=False))
    if not isinstance(job, dict) or not {"arrival", "need"} <= job.keys():
        raise InputError(f"{where}: expected [arrival, need, size], not {str(job)[:60]}")
    arrival, need, size, count = (parse_integer(job.get(key, 1), f"{where}: {key}") for key in _JOB_KEYS)
    return arrival, need, size, count


def offline_schedule(document: dict[str, Any], instance: Instance) -> Schedule | None:
    """Return a witness's offline schedule, or None if the document has none that is feasible for `instance`.

    The flow time is recomputed from the schedule. The one that the file states is never trusted.
    """
    try:
        slots = np.array([slot for job_slots in document["offline_slots"] for slot in job_slots], dtype=np.int64)
    except (KeyError, TypeError, ValueError, OverflowError):
        return None
    return Schedule.if_feasible(instance, slots) if slots.ndim == 1 else None
