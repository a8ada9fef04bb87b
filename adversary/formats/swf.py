"""The Standard Workload Format of the Parallel Workloads Archive."""

from __future__ import annotations

import math
import numbers
import re
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from adversary.formats.rows import Reading, Rows
from adversary.formats.values import number, whole
from envs.model.jobs import MAX_ARRIVAL, Instance
from envs.model.plans import plan_of
from envs.plumbing.errors import InputError
from envs.plumbing.notes import log

SUFFIX = ".swf"
DEFAULT_SLOT = 600
_FIELDS = 18
_PARTS = (2, 3, 4)
_HEADER = re.compile(r"^[\s\"]*;\s*(MaxProcs|MaxNodes|SlotSeconds)\s*[:=]\s*([^\s(\[;\"]*)", re.I | re.M)


class _Record(NamedTuple):
    submit: int | Decimal
    run: int | Decimal
    need: int
    line: int


def recognises(text: str, suffix: str) -> bool:
    lines = (line.split(";")[0].split() for line in text[:200_000].split("\n"))
    return suffix == SUFFIX or bool(_HEADER.search(text[:200_000])) or len(next(filter(None, lines), ())) >= _FIELDS


def read(text: str, path: object, reading: Reading) -> Rows:
    slot = reading.slot
    header: dict[str, int] = {}
    for name, value in _HEADER.findall(text[:1_000_000]):
        if value and (reading.servers is None or name.lower() == "slotseconds"):
            header.setdefault(name.lower(), whole(value.rstrip(","), f"{path}: {name}"))
    if slot is None:
        slot = header.get("slotseconds", DEFAULT_SLOT)
        if "slotseconds" not in header:
            log.warning("%s: using slots of %d seconds; --slot sets another length.", path, slot)
    if not isinstance(slot, numbers.Real) or not 0 < slot < math.inf:
        raise InputError(f"the slot length must be a positive number of seconds, not {slot}")
    records = sorted(_usable(_records(text, path), path), key=lambda record: record.submit)
    length = Fraction(str(slot))
    rows = []
    for submit, run, need, _ in records:
        arrival = _slots(submit - records[0].submit, length) + 1
        rows.append((min(arrival, 2 * MAX_ARRIVAL), need, min(max(1, -_slots(-run, length)), MAX_ARRIVAL), 1))
    stated = [header[name] for name in ("maxprocs", "maxnodes") if header.get(name, -1) > 0]
    return Rows(plan_of(rows), lambda row: f"line {records[row].line}", stated[0] if stated else None, in_seconds=True)


def _slots(seconds: int | Decimal, length: Fraction) -> int:
    """⌊seconds ÷ length⌋, without rounding errors."""
    top, bottom = seconds.as_integer_ratio()
    return top * length.denominator // (bottom * length.numerator)


def _records(text: str, path: object) -> list[_Record]:
    """One record for each job. A job's parts are added up only if no line sums the job up."""
    records = []
    summed_up = set()
    parts: dict[str, list[_Record]] = {}
    width = 0
    for line, content in enumerate(text.split("\n"), 1):
        fields = content.split(";", 1)[0].split()
        if not fields or fields[0] == "#":
            continue
        if not width and not any(field.lstrip("-").isdigit() for field in fields[1:5:3]) and not fields[0].isdigit():
            log.warning("%s: passed over line %d, which is no job.", path, line)
            continue
        width = width or min(len(fields), _FIELDS)
        if len(fields) < max(width, 11):
            cause = "the file is truncated" if line > text.rstrip().count("\n") > 0 else "fields are missing"
            raise InputError(f"{path}, line {line}: {len(fields)} fields where SWF has {_FIELDS}; {cause}")
        submit, run, need, status = _numbers(fields, path, line)
        if status in _PARTS:
            parts.setdefault(fields[0], []).append(_Record(submit, run, need, line))
        else:
            summed_up.add(fields[0])
            records.append(_Record(submit, run, need, line))
    for job, pieces in parts.items():
        if job not in summed_up:
            run = sum(known) if (known := [piece.run for piece in pieces if piece.run >= 0]) else -1
            records.append(pieces[0]._replace(run=run, need=max(piece.need for piece in pieces)))
    if parts:
        log.warning("%s: %d lines are parts of jobs; each job counts once.", path, sum(map(len, parts.values())))
    return sorted(records, key=lambda record: record.line) if parts else records


def _numbers(fields: list[str], path: object, line: int) -> tuple[int | Decimal, int | Decimal, int, int]:
    try:
        need = int(fields[4]) if int(fields[4]) > 0 else int(fields[7])
        return int(fields[1]), int(fields[3]), min(need, 2**62), int(fields[10])
    except ValueError:
        where = f"{path}, line {line}: field"
        need = whole(fields[4], f"{where} 5 (processors)")
        return (
            number(fields[1], f"{where} 2 (submit time)"),
            number(fields[3], f"{where} 4 (run time)"),
            need if need > 0 else whole(fields[7], f"{where} 8 (requested processors)"),
            whole(fields[10], f"{where} 11 (status)"),
        )


def _usable(records: list[_Record], path: object) -> list[_Record]:
    skipped: Counter[str] = Counter()
    usable = []
    for record in records:
        if record.need <= 0:
            skipped["no need"] += 1
        elif record.run < 0:
            skipped["a negative run time"] += 1
        elif record.submit < 0:
            skipped["no submit time"] += 1
        else:
            usable.append(record)
    if skipped:
        reasons = ", ".join(f"{count:,} with {reason}" for reason, count in skipped.items())
        log.warning("%s: skipped %s of %s jobs: %s.", path, f"{skipped.total():,}", f"{len(records):,}", reasons)
    return usable


def dump(instance: Instance, slot: int = DEFAULT_SLOT) -> str:
    lines = [
        "; Version: 2.2",
        "; Note: a synthetic input, written by adversary",
        f"; MaxJobs: {len(instance)}",
        f"; MaxRecords: {len(instance)}",
        f"; MaxProcs: {instance.servers}",
        f"; SlotSeconds: {slot}",
    ]
    for job, (arrival, need, size) in enumerate(instance.jobs, 1):
        lines.append(f"{job} {(arrival - 1) * slot} -1 {size * slot} {need} -1 -1 {need} -1 -1 1" + " -1" * 7)
    return "\n".join(lines) + "\n"
