"""OAR's workload format. It looks like SWF, and has other fields."""

from __future__ import annotations

import re

from adversary.formats.logs.ledger import Ledger
from adversary.formats.rows import Reading, Rows
from adversary.formats.values import number, whole
from envs.plumbing.errors import InputError

_FIELDS = 16
_MARK = re.compile(r"^[\s\"]*;\s*OWF\s+Format", re.I | re.M)
_SERVERS = re.compile(r"^[\s\"]*;\s*Nb\s+Resources\s*[:=]\s*([^\s\",;]+)", re.I | re.M)


def recognises(text: str, suffix: str) -> bool:
    return suffix == ".owf" or bool(_MARK.search(text[:200_000]))


def read(text: str, path: object, reading: Reading) -> Rows:
    ledger = Ledger(path)
    for line, content in enumerate(text.split("\n"), 1):
        if not (fields := content.split(";", 1)[0].split()):
            continue
        where = f"{path}, line {line}"
        if len(fields) < _FIELDS:
            raise InputError(f"{where}: {len(fields)} fields where OWF has {_FIELDS}; the line is cut off or is no job")
        submit = number(fields[1], f"{where}: field 2 (submit time)")
        start = number(fields[2], f"{where}: field 3 (start time)")
        stop = number(fields[3], f"{where}: field 4 (stop time)")
        if start < submit:
            ledger.skip("that never started")
        else:
            ledger.add(submit, stop - start, whole(fields[5], f"{where}: field 6 (resources)"), line)
    stated = _SERVERS.search(text[:200_000]) if reading.servers is None else None
    return ledger.rows(reading.slot, whole(stated[1], f"{path}: Nb Resources") if stated else None)
