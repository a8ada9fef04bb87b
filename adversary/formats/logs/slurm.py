"""What is particular to the output of Slurm's `sacct`."""

from __future__ import annotations

import re
from decimal import Decimal

from adversary.formats.values import whole
from envs.plumbing.errors import InputError

COMMAND = "sacct -a -X -P -S DATE -o JobID,Submit,Start,End,ElapsedRaw,NCPUS,NNodes,AllocTRES,State"
STEP_BELOW_ITS_JOB = re.compile(r"^ *(\d[\d_+]*)[^\w.].*\n *\1\.\w", re.M)
"""Shows that the first column of a table without a header is the id."""

_STEP = re.compile(r"\d[\d_+]*\.")
_WITH_SUFFIX = re.compile(r"(\d{1,9}(?:\.\d{1,9})?)([KM])")
_RESOURCES = {"cpus": "cpu", "nodes": "node", "gpus": "gres/gpu"}


def is_a_step(job: str, last_job: str) -> bool:
    """By its id and that of the last job above it, where an id that was cut short ends in a plus."""
    if _STEP.match(job):
        return True
    if not job.endswith("+") or "[" in job:
        return False
    if last_job.lstrip().startswith(job[:-1]):
        return True
    raise InputError(f"is cut short as {job!r}, so that jobs and their steps look alike. Run `{COMMAND}`")


def count(text: str, unit: str) -> int:
    """A number such as 48 or 1.50K, or the `unit`s in a list such as cpu=48,gres/gpu=2."""
    if text.endswith("+"):
        raise InputError(f"is cut short as {text!r}. Run `{COMMAND}`")
    if "=" in text:
        listed = dict(entry.strip().lower().partition("=")[::2] for entry in text.split(","))
        name = _RESOURCES[unit]
        typed = [amount for key, amount in listed.items() if key.startswith(f"{name}:")]
        return sum(count(amount.upper(), unit) for amount in ([listed[name]] if name in listed else typed))
    if match := _WITH_SUFFIX.fullmatch(text):
        return round(Decimal(match[1]) * {"K": 1 << 10, "M": 1 << 20}[match[2]])
    return whole(text, "")
