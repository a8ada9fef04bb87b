"""CSV with a header of `arrival`, `need`, and optionally `size` and `count`."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Sequence

from adversary.formats.rows import Reading, Rows
from adversary.formats.values import csv_cell, whole
from envs.model.jobs import Instance
from envs.model.plans import plan_of
from envs.plumbing.errors import InputError
from envs.plumbing.notes import log

SUFFIX = ".csv"
COLUMNS = ("arrival", "need", "size", "count")
_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN = 50


def recognises(text: str, suffix: str) -> bool:
    return _find_header(text) is not None


def _find_header(text: str) -> tuple[int, str, list[str]] | None:
    """The header's line (from 0), the delimiter and the column names, if the text has such a header."""
    for index, line in enumerate(text[:100_000].split("\n")[:_HEADER_WITHIN]):
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
            names = [re.sub(r"\s*[(\[].*", "", cell).strip(" \t\xa0'\ufeff\u200b:#").lower() for cell in cells]
            prose = delimiter == " " and (line.lstrip().startswith((";", "#")) or "and" in names or "," in line)
            if "arrival" in names and "need" in names and not prose:
                return index, delimiter, names
    return None


def read(text: str, path: object, reading: Reading) -> Rows:
    header = _find_header(text)
    if header is None:
        first = text.strip().split("\n", 1)[0][:60]
        raise InputError(f"{path}, line 1: found no header with the columns 'arrival' and 'need'; it starts {first!r}")
    skipped, delimiter, names = header
    if twice := [name for name in COLUMNS if names.count(name) > 1]:
        raise InputError(f"{path}, line {skipped + 1}: the column {twice[0]!r} stands twice")
    if ignored := [name for name in names if name and name not in COLUMNS]:
        log.warning("%s: ignored the columns %s.", path, ", ".join(map(repr, ignored)))
    places = [names.index(name) if name in names else -1 for name in COLUMNS]
    lines = [line.strip(" ") for line in text.split("\n")[skipped + 1 :]]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=delimiter != " ")
    rows, numbers = [], []
    try:
        for cells in reader:
            line = skipped + 1 + reader.line_num
            if len(cells) == len(names) and all(p < 0 or (cells[p].isdecimal() and len(cells[p]) < 18) for p in places):
                row = [int(cells[place]) if place >= 0 else 1 for place in places]
            elif not any(cell.strip() for cell in cells) or cells[0].startswith("# "):
                continue
            elif [cell.strip().lower() for cell in cells] == names:
                continue  # the header again, where files were joined
            else:
                row = _careful(cells, names, places, f"{path}, line {line}")
            rows.append(row)
            numbers.append(line)
    except csv.Error as error:
        raise InputError(f"{path}, line {skipped + 1 + reader.line_num}: {error}") from error
    return Rows(plan_of(rows), lambda row: f"line {numbers[row]}")


def _careful(cells: list[str], names: list[str], places: list[int], where: str) -> list[int]:
    if any(cell.strip() for cell in cells[len(names) :]):
        raise InputError(f"{where}: {len(cells)} values under {len(names)} column names")
    if len(cells) <= max(places):
        raise InputError(f"{where}: only {len(cells)} of {len(names)} values; the line is cut off or is no job")
    return [whole(cells[p], f"{where}: {name}") if p >= 0 else 1 for name, p in zip(COLUMNS, places, strict=True)]


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([csv_cell(value) for value in row] for row in rows)
    return out.getvalue()


def dump(instance: Instance) -> str:
    return table(COLUMNS, instance.plan().tolist())
