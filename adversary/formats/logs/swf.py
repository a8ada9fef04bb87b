"""The Standard Workload Format of the Parallel Workloads Archive, and GWF, whose first 11 fields are the same."""

from __future__ import annotations

import re
from typing import NamedTuple

from adversary.formats.logs.ledger import DEFAULT_SLOT, Ledger, Seconds
from adversary.formats.rows import Reading, Rows
from adversary.formats.values import number, whole
from envs.model.jobs import Instance
from envs.plumbing.errors import InputError
from envs.plumbing.notes import log

SUFFIX = ".swf"
_FIELDS = 18
_PARTS = (2, 3, 4)
_SHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]")
_HEADER = re.compile(r"^[\s\"]*;\s*(MaxProcs|MaxNodes|SlotSeconds)\s*[:=]\s*([^\s(\[;\"]*)", re.I | re.M)


class _Record(NamedTuple):
    submit: Seconds
    run: Seconds
    need: int
    line: int


def recognises(text: str, suffix: str) -> bool:
    first = next(filter(None, map(_fields, text[:200_000].split("\n"))), ())
    return is_marked(text, suffix) or suffix == ".gwf" or len(first) >= _FIELDS


def is_marked(text: str, suffix: str) -> bool:
    return suffix == SUFFIX or bool(_HEADER.search(text[:200_000]))


def _fields(line: str) -> list[str]:
    """None in a comment. A spreadsheet's #DIV/0! is no comment."""
    fields = line.split(";", 1)[0].split()
    return [] if fields and fields[0].startswith("#") and not _SHEET_ERROR.fullmatch(fields[0]) else fields


def read(text: str, path: object, reading: Reading) -> Rows:
    header: dict[str, int] = {}
    for name, value in _HEADER.findall(text[:1_000_000]):
        if value and (reading.servers is None or name.lower() == "slotseconds"):
            header.setdefault(name.lower(), whole(value.rstrip(","), f"{path}: {name}"))
    ledger = Ledger(path)
    for record in _records(text, path):
        ledger.add(*record)
    stated = [header[name] for name in ("maxprocs", "maxnodes") if header.get(name, -1) > 0]
    slot = header.get("slotseconds") if reading.slot is None else reading.slot
    return ledger.rows(slot, stated[0] if stated else None)


def _records(text: str, path: object) -> list[_Record]:
    """One record for each job. A job's parts are added up only if no line sums the job up."""
    records = []
    summed_up = set()
    parts: dict[str, list[_Record]] = {}
    width = 0
    for line, content in enumerate(text.split("\n"), 1):
        if not (fields := _fields(content)):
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


def _numbers(fields: list[str], path: object, line: int) -> tuple[Seconds, Seconds, int, int]:
    try:
        need = int(fields[4]) if int(fields[4]) > 0 else int(fields[7])
        return int(fields[1]), int(fields[3]), need, int(fields[10])
    except ValueError:
        where = f"{path}, line {line}: field"
        need = whole(fields[4], f"{where} 5 (processors)")
        return (
            number(fields[1], f"{where} 2 (submit time)"),
            number(fields[3], f"{where} 4 (run time)"),
            need if need > 0 else whole(fields[7], f"{where} 8 (requested processors)"),
            whole(fields[10], f"{where} 11 (status)"),
        )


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
