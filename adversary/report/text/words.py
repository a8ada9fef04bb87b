"""Numbers, inputs and tables in words. A lower bound is rounded down and an upper bound up."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from adversary.formats.values import printable
from envs.model.blocks import Block, Row, compress
from envs.model.jobs import Instance


def down(value: Fraction | float, places: int = 4) -> str:
    return f"{math.floor(Fraction(str(value)) * 10**places) / 10**places:.{places}f}"


def up(value: Fraction | float, places: int = 4) -> str:
    return f"{math.ceil(Fraction(str(value)) * 10**places) / 10**places:.{places}f}"


def span(low: Fraction | float, high: Fraction | float, places: int = 4) -> str:
    return f"{down(low, places)} to {up(high, places)}"


def seating(scheduler: str, online_servers: int, servers: int) -> str:
    extra = f" against {servers} offline" if online_servers != servers else ""
    return f"{printable(scheduler)} on {online_servers} servers{extra}"


def indented(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def row_text(row: Iterable[tuple[int, int, int]], size_word: str = "size") -> str:
    batches = [f"{count} × need {need}" + f" {size_word} {size}" * (size > 1) for need, size, count in row]
    return ", ".join(batches[:12] + ["…"] * (len(batches) > 12)) or "nothing"


def _pattern(rows: tuple[Row, ...]) -> str:
    if not any(rows[1:]):
        return f"every {len(rows)} slots: " * (len(rows) > 1) + row_text(rows[0])
    runs = [(row_text(row), len(list(group))) for row, group in itertools.groupby(rows)]
    return "in turn: " + " | ".join(words + f" ({count} slots)" * (count > 1) for words, count in runs)


def block_lines(blocks: Sequence[Block], most: int = 12) -> list[str]:
    """One line for each block; beyond `most`, the middle is left out."""
    entries: list[tuple[str, tuple[Row, ...]]] = []
    first = 1
    for length, rows in blocks:
        entries.append((f"slot {first}" if length == 1 else f"slots {first}-{first + length - 1}", rows))
        first += length
    hidden = len(entries) - most if len(entries) > most + 1 else 0
    if hidden:
        del entries[most - 3 : -3]
    width = max((len(label) for label, _ in entries), default=0)
    lines = [f"{label:<{width}}  {_pattern(rows)}" for label, rows in entries]
    return [*lines[:-3], f"… {hidden:,} more blocks …", *lines[-3:]] if hidden else lines


def describe(instance: Instance, most: int = 12) -> list[str]:
    return block_lines(compress(instance), most)


def table(header: Sequence[str], rows: Iterable[Sequence[object]], left: Iterable[int] = (0,)) -> str:
    """Aligned columns; those not in `left` align to the right."""
    cells = [list(header), *([f"{c:,}" if type(c) is int else printable(c) for c in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    pads = [str.ljust if column in left else str.rjust for column in range(len(header))]
    return "\n".join(
        "  ".join(pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)).rstrip()
        for row in cells
    )
