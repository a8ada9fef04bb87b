"""The text layout that every command's output uses, and the wording of numbers and inputs.

A summary is a title line, then `labelled` facts, then perhaps a `table` or a description of an input. A lower bound is
always printed `rounded_down` and an upper bound `rounded_up`, so that no printed figure claims more than is true.
"""

from __future__ import annotations

import graphlib
import itertools
import math
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction

from adversary.formats.values import printable
from envs.model.blocks import Block, SlotArrivals, compress
from envs.model.jobs import Instance
from envs.model.releases import Batch
from envs.support.text import counted

WIDTH = 116
_MAX_BATCHES_SHOWN = 12
_LAST_BLOCKS_SHOWN = 3

Fact = tuple[str, str]
"""A label, and the statement that is printed beside it."""


def indented(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def labelled(facts: Sequence[Fact], min_label_width: int = 11) -> list[str]:
    """Indented lines with the labels in one column, and the statements wrapped in a second."""
    width = max([min_label_width, *(len(label) + 2 for label, _ in facts)])
    wrapper = textwrap.TextWrapper(
        WIDTH, subsequent_indent=" " * (width + 2), break_long_words=False, break_on_hyphens=False
    )
    lines = []
    for label, statement in facts:
        wrapper.initial_indent = f"  {label:<{width}}"
        lines += wrapper.wrap(printable(statement))
    return lines


def paragraphs(texts: Iterable[str]) -> list[str]:
    """Indented, wrapped lines. A text that starts with spaces is an item of a list, and gets a hanging indent."""
    lines = []
    for text in texts:
        indent = "      " if text.startswith(" ") else "  "
        lines += textwrap.wrap(
            printable(text), WIDTH, initial_indent="  ", subsequent_indent=indent, break_long_words=False,
            break_on_hyphens=False,
        )  # fmt: skip
    return lines


def table(header: Sequence[str], rows: Iterable[Sequence[object]], left: Iterable[int] = (0,)) -> str:
    """Aligned columns. Those whose indices are in `left` are aligned to the left, and the others to the right."""
    cells = [list(header)]
    for row in rows:
        cells.append([f"{value:,}" if type(value) is int else printable(value) for value in row])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    pads = [str.ljust if column in left else str.rjust for column in range(len(header))]
    return "\n".join(
        "  ".join(pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)).rstrip()
        for row in cells
    )


def _as_fraction(value: Fraction | float) -> Fraction:
    """A float is taken to 15 digits, which turns a stored 1.5999999999999999 back into the 8/5 that it came from."""
    return Fraction(f"{value:.15g}") if isinstance(value, float) else Fraction(value)


def rounded_down(value: Fraction | float, places: int = 4) -> str:
    return f"{math.floor(_as_fraction(value) * 10**places) / 10**places:.{places}f}"


def rounded_up(value: Fraction | float, places: int = 4) -> str:
    return f"{math.ceil(_as_fraction(value) * 10**places) / 10**places:.{places}f}"


def interval(low: Fraction | float, high: Fraction | float, places: int = 4) -> str:
    return f"{rounded_down(low, places)} to {rounded_up(high, places)}"


def scheduler_on_servers(scheduler: str, online_servers: int, servers: int) -> str:
    """For example "ra on 8 servers", or "ra-e on 16 servers against 8 offline"."""
    noun = "server" if online_servers == 1 else "servers"
    title = f"{printable(scheduler)} on {online_servers} {noun}"
    if online_servers != servers:
        title += f" against {servers} offline"
    return title


def slot_range(first: int, count: int) -> str:
    return f"slot {first}" if count == 1 else f"slots {first}-{first + count - 1}"


def comma_list(items: Sequence[str], limit: int) -> str:
    """The first `limit` items, and an ellipsis if there are more."""
    if len(items) > limit:
        items = [*items[:limit], "…"]
    return ", ".join(items)


def batches_text(batches: Iterable[Batch], size_word: str = "size") -> str:
    """For example "7 × need 1, 1 × need 8 size 2". A size of 1 is left out."""
    parts = []
    for need, size, count in batches:
        parts.append(f"{count} × need {need} {size_word} {size}" if size > 1 else f"{count} × need {need}")
    return comma_list(parts, _MAX_BATCHES_SHOWN) or "nothing"


def cycle_text(cycle: tuple[SlotArrivals, ...], max_length: float = math.inf) -> str:
    """Describe arrivals that repeat with this cycle, either slot by slot or batch by batch.

    Slot by slot reads "in turn: 1 × need 8 | nothing (2 times)", and batch by batch "1 × need 8 every 3 slots; ...".
    The second form loses information if a batch arrives irregularly or the queueing order varies. It is then used only
    if the first would be longer than `max_length` characters.
    """
    if len(cycle) == 1:
        return batches_text(cycle[0])
    if not any(cycle[1:]):
        return f"every {len(cycle)} slots: {batches_text(cycle[0])}"

    runs = []
    for arrivals, group in itertools.groupby(cycle):
        count = len(list(group))
        runs.append(f"{batches_text(arrivals)} ({count} times)" if count > 1 else batches_text(arrivals))
    slot_by_slot = "in turn: " + " | ".join(runs)

    offsets = defaultdict(list)
    for offset, arrivals in enumerate(cycle):
        for batch in arrivals:
            offsets[batch].append(offset)
    order = _common_queueing_order(cycle)
    periods = {batch: _period_text(offsets[batch], len(cycle)) for batch in order or offsets}
    batch_by_batch = "; ".join(
        f"{batches_text([batch])} {period or f'in {len(offsets[batch])} of {len(cycle)} slots'}"
        for batch, period in periods.items()
    )

    is_lossless = bool(order) and all(periods.values())
    if is_lossless or len(slot_by_slot) > max_length:
        return min(slot_by_slot, batch_by_batch, key=len)
    return slot_by_slot


def _common_queueing_order(cycle: tuple[SlotArrivals, ...]) -> list[Batch]:
    """An order of all the batches with which every slot agrees, or an empty list if there is none."""
    order: graphlib.TopologicalSorter[Batch] = graphlib.TopologicalSorter()
    for arrivals in cycle:
        for index, batch in enumerate(arrivals):
            order.add(batch, *arrivals[:index])
    try:
        return list(order.static_order())
    except graphlib.CycleError:
        return []


def _period_text(offsets: list[int], cycle_length: int) -> str:
    """How often a batch arrives that has these offsets in a cycle, or an empty string if they are unevenly spaced."""
    first, period = offsets[0], cycle_length // len(offsets)
    if not period or cycle_length % period or offsets != list(range(first % period, cycle_length, period)):
        return ""
    if period == 1:
        return "every slot"
    return f"every {period} slots (after {first})" if first else f"every {period} slots"


def block_lines(blocks: Sequence[Block], max_lines: int = 12, max_length: float = math.inf) -> list[str]:
    """One line for each block. If that would be more than `max_lines`, those in the middle are left out."""
    entries: list[tuple[str, tuple[SlotArrivals, ...]]] = []
    first = 1
    for length, cycle in blocks:
        entries.append((slot_range(first, length), cycle))
        first += length
    hidden = len(entries) - max_lines if len(entries) > max_lines + 1 else 0  # hiding one line would save nothing
    if hidden:
        del entries[max_lines - _LAST_BLOCKS_SHOWN : -_LAST_BLOCKS_SHOWN]
    width = max((len(label) for label, _ in entries), default=0)
    lines = [f"{label:<{width}}  {cycle_text(cycle, max_length)}" for label, cycle in entries]
    if hidden:
        lines.insert(-_LAST_BLOCKS_SHOWN, f"… {counted(hidden, 'more block')} …")
    return lines


def describe_input(instance: Instance, max_lines: int = 12) -> list[str]:
    return block_lines(compress(instance), max_lines)
