"""Text with a row in each line: delimited, or in columns that a line of dashes marks."""

from __future__ import annotations

import csv
import itertools
import operator
import re
from collections.abc import Iterator
from typing import NamedTuple

from envs.plumbing.errors import InputError

_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN = 50
_DASHES = re.compile(r" *-{2,}( +-+)+ *")


class Header(NamedTuple):
    """One way to read a line as the names of the columns."""

    line: int
    """From 1."""
    delimiter: str
    cells: list[str]
    commented: bool = False
    spans: tuple[slice, ...] = ()
    """Of the columns, if they have fixed widths."""
    quoted: bool = True
    """Whether a quotation mark protects delimiters."""

    @property
    def names(self) -> list[str]:
        """In lower case, without units or marks."""
        return [without_brackets(cell).strip(" \t\xa0'\ufeff\u200b:#").lower() for cell in self.cells]


def without_brackets(name: str) -> str:
    """A column's name up to its unit or remark, as in "Arrival (slot)"."""
    return re.sub(r"\s*[(\[].*", "", name)


def in_words(name: str) -> str:
    """A column's name in lower case, with "durationMs" parted into "duration ms"."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()


def headers(text: str) -> Iterator[Header]:
    """Every way to read one of the first lines as a header, the likelier first. A remark in prose is none."""
    lines = text[:100_000].split("\n")
    for index, line in enumerate(lines[:_HEADER_WITHIN]):
        below = [later for later in lines[index + 1 : index + _HEADER_WITHIN * 4] if later.strip()]
        if below and _DASHES.fullmatch(below[0]):
            starts = [run.start() for run in re.finditer("-+", below[0])][1:]
            spans = tuple(itertools.starmap(slice, zip([0, *starts], [*starts, None], strict=True)))
            yield Header(index + 1, "", [line[span].strip() for span in spans], spans=spans)
        commented = _is_comment(line)
        data = next((later for later in below if not _is_comment(later)), None)
        for delimiter in dict.fromkeys([*_DELIMITERS, *re.findall(r"(?<=\w)[!$%&*:@^~|]+(?=\w)", line)[:1]]):
            if commented and (delimiter == " " or (data is not None and delimiter not in data)):
                continue
            from_slurm = delimiter not in ",;\t " and "jobid" in line.lower() and '"' not in line  # it quotes nothing
            quoted = len(delimiter) == 1 and not from_slurm
            cells = line.split(delimiter)
            if quoted:
                cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
            if delimiter != " " or not ("," in line or "and" in map(str.lower, cells)):
                yield Header(index + 1, delimiter, cells, commented, quoted=quoted)


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith((";", "#"))


def rows(text: str, header: Header, path: object) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each line below the header."""
    lines = text.split("\n")[header.line :]
    if header.spans:
        cut = operator.itemgetter(*header.spans)
        numbered = enumerate(lines, header.line + 1)
        yield from ((number, list(cut(line))) for number, line in numbered if not _DASHES.fullmatch(line))
        return
    if not header.quoted:
        yield from enumerate((line.split(header.delimiter) for line in lines), header.line + 1)
        return
    stripped, strict = (line.strip(" ") for line in lines), header.delimiter != " "
    reader = csv.reader(stripped, delimiter=header.delimiter, skipinitialspace=True, strict=strict)
    try:
        for cells in reader:
            yield header.line + reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {header.line + reader.line_num}: {error}") from error


def is_filler(cells: list[str], header: Header) -> bool:
    """Whether a row is blank, a remark, or the header again where files were joined."""
    if not any(cell.strip() for cell in cells) or cells[0].startswith(("# ", "```")):
        return True
    return header._replace(cells=cells).names == header.names


def require_width(cells: list[str], header: Header, least: int, where: str) -> None:
    """A row has no more values than the header has names, and at `least` so many."""
    if any(cell.strip() for cell in cells[len(header.cells) :]):
        raise InputError(f"{where}: {len(cells)} values under {len(header.cells)} column names")
    if len(cells) < least:
        raise InputError(f"{where}: only {len(cells)} of {len(header.cells)} values; the line is cut off or is no job")
