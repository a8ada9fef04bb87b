"""A log that is a table with a submit time, a need and a run time: from Slurm, Batsim, GPU clusters and others."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable
from typing import TypeVar

from adversary.formats import tables
from adversary.formats.logs import columns, slurm, swf, times
from adversary.formats.logs.columns import Columns
from adversary.formats.logs.ledger import Ledger, Seconds
from adversary.formats.rows import Reading, Rows
from adversary.formats.tables import Header
from adversary.formats.values import printable
from envs.plumbing.errors import InputError
from envs.plumbing.notes import log

T = TypeVar("T")
_TOTALS = ("total", "totals", "grand total")


def recognises(text: str, suffix: str) -> bool:
    """SWF and GWF may name their fields too, and keep their own rules all the same."""
    header = None if swf.is_marked(text, suffix) else _find_header(text, {})
    return header is not None and not (header.commented and header.delimiter == "\t" and swf.recognises(text, suffix))


def _find_header(text: str, named: dict[str, str]) -> Header | None:
    """The first line with the columns `named`, or failing that with some of them, or with two of the usual ones."""
    words = [name for name in named.values() if not name.isdecimal()]
    candidates = [header for header in tables.headers(text) if len(header.cells) > 1]
    for enough in (len(words), 1) if words else ():
        for header in candidates:
            if sum(columns.place_of(name, header.cells) is not None for name in words) >= enough:
                return header
    return next((header for header in candidates if len(columns.usual(header.cells)) >= 2), None)


def _numbered_header(text: str, named: dict[str, str]) -> Header | None:
    """For a table whose columns are given by number, and whose first line is a job if its need is a count."""
    if not named or not all(name.isdecimal() and len(name) < 6 for name in named.values()):
        return None
    width = max(2, *map(int, named.values()))
    header = next((one for one in tables.headers(text) if not one.commented and len(one.cells) >= width), None)
    if header is None or re.fullmatch(r"[^\W\d][^=]*", header.cells[int(named.get("need", 1)) - 1].strip()):
        return header
    numbers = range(1, len(header.cells) + 1)
    return header._replace(line=header.line - 1, cells=[f"column {number}" for number in numbers])


def read(text: str, path: object, reading: Reading) -> Rows:
    named = {} if reading.columns is None else columns.parse_option(reading.columns)
    header = _find_header(text, named)
    if header is None:
        header = _numbered_header(text, named)
        named = {"id": "1"} | named if named and slurm.NAMED_STEP.search(text) else named
    if header is None:
        first = text.strip().split("\n", 1)[0][:60]
        wanted = "the columns named" if named else "'arrival' and 'need', or with the usual columns of a log"
        raise InputError(
            f"{path}, line 1: found no header with {wanted}; it starts {first!r}. "
            "--columns arrival=A,need=B,size=C takes their names, or their numbers from 1"
        )
    chosen = columns.choose(header.cells, named, reading.unit, not reading.unit_size, f"{path}, line {header.line}")
    log.warning("%s: %s", path, _taken(header, chosen))
    reader = _JobReader(path, header, chosen, times.Spelling(text, header.delimiter, reading.dates))
    for line, cells in tables.rows(text, header, path):
        reader.take(line, cells)
    if reader.moments.may_be_days:
        raise InputError(
            f"{path}: its times could be seconds, or a spreadsheet's days; give --dates seconds or spreadsheet"
        )
    if reader.steps:
        log.warning("%s: passed over %s step%s of jobs.", path, f"{reader.steps:,}", "s" * (reader.steps > 1))
    return reader.ledger.rows(reading.slot, None)


def _taken(header: Header, chosen: Columns) -> str:
    def name(place: int) -> str:
        return printable(header.cells[place].strip())

    said = f"took {name(chosen.arrival)} as the arrival, {name(chosen.need)} as the need"
    if chosen.size is not None:
        said += f", {name(chosen.size)} as the run time"
    elif chosen.start is not None and chosen.end is not None:
        said += f", {name(chosen.end)} − {name(chosen.start)} as the run time"
    if chosen.other_units:
        said += f". The need counts {chosen.unit}; --count {'|'.join(chosen.other_units)} changes that"
    return f"{said}."


class _JobReader:
    """Enters each row in the `ledger`."""

    def __init__(self, path: object, header: Header, chosen: Columns, spelling: times.Spelling) -> None:
        self.ledger, self.steps = Ledger(path), 0
        self._path, self._header, self._chosen = path, header, chosen
        self._width = 1 + max(getattr(chosen, role) or 0 for role in columns.ROLES)
        self._arrivals_name = header.cells[chosen.arrival].strip()
        self._units = [times.unit_of(cell) for cell in header.cells]
        self.moments = times.Moments(spelling)
        self._moment = self.moments.read
        remembered = functools.lru_cache(1 << 16)
        self._duration = remembered(
            functools.partial(times.duration, spelling=spelling, from_slurm=chosen.id is not None)
        )
        self._count = remembered(lambda text, _: 0 if text.lower() in times.ABSENT else slurm.count(text, chosen.unit))
        self._last_job = ""
        self._line = 0

    def take(self, line: int, cells: list[str]) -> None:
        self._line, header, chosen = line, self._header, self._chosen
        regular = len(cells) == len(header.cells)
        if not regular or cells[chosen.arrival].strip() in ("", self._arrivals_name) or cells[0].startswith("# "):
            if tables.is_filler(cells, header):
                return
            tables.require_width(cells, header, self._width, f"{self._path}, line {line}")
        if cells[0].strip().lower() in _TOTALS:
            log.warning("%s: passed over line %d, which is a total.", self._path, line)
        elif chosen.id is not None and self._value(cells, chosen.id, self._is_a_step):
            self.steps += 1
        elif reason := self._enter(cells):
            self.ledger.skip(reason)

    def _is_a_step(self, job: str, _: Seconds) -> bool:
        if slurm.is_a_step(job, self._last_job):
            return True
        self._last_job = job
        return False

    def _enter(self, cells: list[str]) -> str:
        """Why the job was not entered; empty if it was."""
        chosen = self._chosen
        state = "" if chosen.state is None else cells[chosen.state].strip().upper()
        pending = chosen.id is not None and "[" in cells[chosen.id]
        if state == "PENDING" or pending or (chosen.start is not None and _is_absent(cells[chosen.start])):
            return "that never started"
        if state in slurm.UNFINISHED or (chosen.end is not None and cells[chosen.end].strip().lower() == "unknown"):
            return "that had not ended"
        submit, run = self._value(cells, chosen.arrival, self._moment), self._run_time(cells)
        if submit is None or run is None:
            return "with no submit time" if submit is None else "with no run time"
        self.ledger.add(submit, run, self._value(cells, chosen.need, self._count), self._line)
        return ""

    def _run_time(self, cells: list[str]) -> Seconds | None:
        chosen = self._chosen
        if chosen.size is not None:
            return self._value(cells, chosen.size, self._duration)
        if chosen.start is None or chosen.end is None:
            return 0
        start, end = self._value(cells, chosen.start, self._moment), self._value(cells, chosen.end, self._moment)
        return None if start is None or end is None else end - start

    def _value(self, cells: list[str], place: int, parse: Callable[[str, Seconds], T]) -> T:
        try:
            return parse(cells[place].strip(), self._units[place])
        except InputError as error:
            name = printable(self._header.cells[place].strip())
            raise InputError(f"{self._path}, line {self._line}: {name} {str(error).lstrip()}") from None


def _is_absent(cell: str) -> bool:
    return cell.strip().lower() in times.ABSENT
