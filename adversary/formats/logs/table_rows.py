"""From the rows of a log's table to jobs. Cells recur, so most are read once and remembered."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TypeVar

from adversary.formats import tables
from adversary.formats.logs import columns, slurm, times
from adversary.formats.logs.columns import Columns
from adversary.formats.logs.ledger import Ledger, Seconds
from adversary.formats.tables import Header
from adversary.formats.values import printable
from envs.plumbing.errors import InputError
from envs.plumbing.notes import log

T = TypeVar("T")
_TOTALS = ("total", "totals", "grand total")
_NEVER_STARTED, _NOT_ENDED = "that never started", "that had not ended"
_STATES = {"PENDING": _NEVER_STARTED, "RUNNING": _NOT_ENDED, "SUSPENDED": _NOT_ENDED}
_DAY = 86_400
_REMEMBERED = 1 << 14


def enter(text: str, path: object, header: Header, chosen: Columns, dates: str | None) -> Ledger:
    reader = _Reader(Ledger(path), header, chosen, times.Spelling(text, header.delimiter, dates))
    width, least_width = len(header.cells), 1 + max(getattr(chosen, role) or 0 for role in columns.ROLES)
    no_arrivals = ("", header.cells[chosen.arrival].strip())
    for line, cells in tables.rows(text, header, path):
        if len(cells) != width or cells[chosen.arrival].strip() in no_arrivals or cells[0][:1] == "#":
            if tables.is_filler(cells, header):
                continue
            tables.require_width(cells, header, least_width, f"{path}, line {line}")
        if cells[0].strip().lower() in _TOTALS:
            log.warning("%s: passed over line %d, which is a total.", path, line)
            continue
        try:
            reader.take(cells, line)
        except InputError as error:
            another_header = no_arrivals[1] in map(str.strip, cells)
            cause = "a second header has other columns; split the file there" if another_header else error
            raise InputError(f"{path}, line {line}: {cause}") from None
    if doubt := reader.moments.doubt:
        raise InputError(f"{path}: its times may be {doubt}")
    if reader.steps:
        log.warning("%s: passed over %s step%s of jobs.", path, f"{reader.steps:,}", "s" * (reader.steps > 1))
    return reader.ledger


class _Reader:
    def __init__(self, ledger: Ledger, header: Header, chosen: Columns, spelling: times.Spelling) -> None:
        self.ledger, self.moments, self.steps = ledger, times.Moments(spelling), 0
        self._chosen, self._last_job = chosen, ""
        self._row_hashes: set[int] = set()

        def column(place: int | None, parse: Callable[[str, Seconds], T]) -> Callable[[str], T]:
            """Reads a cell of this column, and names that in an error."""
            name = printable(header.cells[place or 0].strip())
            _, unit = times.unit_of(name)

            def read(cell: str) -> T:
                try:
                    return parse(cell.strip(), unit)
                except InputError as error:
                    raise InputError(f"{name} {str(error).lstrip()}") from None

            return read

        def need(text: str, _: Seconds) -> int:
            return 0 if text.lower() in times.ABSENT else slurm.count(text, chosen.unit)

        def duration(text: str, unit: Seconds) -> Seconds | None:
            return times.duration(text, unit, spelling, from_slurm=chosen.id is not None)

        remembered = functools.lru_cache(_REMEMBERED)
        self._need, self._size = remembered(column(chosen.need, need)), remembered(column(chosen.size, duration))
        self._submit = column(chosen.arrival, self.moments.read)
        self._start, self._end = column(chosen.start, self.moments.read), column(chosen.end, self.moments.read)
        self._is_a_step = column(chosen.id, lambda job, _: slurm.is_a_step(job, self._last_job))

    def take(self, cells: list[str], line: int) -> None:
        arrival, need, size, start, end, job, state, _, _ = self._chosen
        if job is not None:
            if not cells[job].isdecimal() and self._is_a_step(cells[job]):
                self.steps += 1
                return None
            self._last_job = cells[job]
            if self._is_repeated(cells):
                return self.ledger.skip("listed before")
        if state is not None and (reason := _STATES.get(cells[state].strip().upper())):
            return self.ledger.skip(reason)
        if (job is not None and "[" in cells[job]) or (
            start is not None and cells[start].strip().lower() in times.ABSENT
        ):
            return self.ledger.skip(_NEVER_STARTED)
        if end is not None and cells[end].strip().lower() == "unknown":
            return self.ledger.skip(_NOT_ENDED)
        submit = self._submit(cells[arrival])
        run = self._start_to_end(cells, submit) if size is None else self._size(cells[size])
        if submit is None or run is None:
            return self.ledger.skip("with no submit time" if submit is None else "with no run time")
        if run == 0 and job is not None and state is not None and cells[state].lstrip().startswith("CANCELLED"):
            return self.ledger.skip(_NEVER_STARTED)
        return self.ledger.add(submit, run, self._need(cells[need]), line)

    def _is_repeated(self, cells: list[str]) -> bool:
        """Slurm lists a job in the output of every month that it spans. Hashes take far less memory than rows."""
        row = hash(tuple(cells))
        repeated = row in self._row_hashes
        self._row_hashes.add(row)
        return repeated

    def _start_to_end(self, cells: list[str], submit: Seconds | None) -> Seconds | None:
        """1 without those columns, as `--unit-size` allows. A start in 1970, long before the submit time, is none."""
        if self._chosen.start is None or self._chosen.end is None:
            return 1
        start, end = self._start(cells[self._chosen.start]), self._end(cells[self._chosen.end])
        return None if start is None or end is None or start < (submit or 0) - _DAY else end - start
