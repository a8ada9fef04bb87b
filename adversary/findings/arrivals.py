"""Describes the arrivals of a finding in sentences that can be pasted into a bug report."""

from __future__ import annotations

from collections.abc import Sequence

from envs.model.periodic import ArrivalGroup, PeriodicInput, Slots, group_arrivals
from envs.model.releases import Batch
from envs.support.text import counted

_MAX_GROUPS = 6
_MAX_BATCHES = 8
_MAX_PROGRESSIONS = 8
_LEFT_OUT = "the file has the rest"


def describe(periodic: PeriodicInput) -> list[str]:
    """Return paragraphs. One that starts with two spaces is an item of a list, which the one before it introduces."""
    prefix, cycle = periodic
    later = _cycle_paragraphs(cycle, f"From slot {len(prefix) + 1} on, " if prefix else "")
    if not any(prefix):
        return later
    first = finite_paragraphs(prefix)
    return first + later if len(first) > 1 else [f"{first[0]} {later[0]}", *later[1:]]


def finite_paragraphs(slots: Slots) -> list[str]:
    """Describe slots that are numbered from 1 and do not repeat."""
    groups = group_arrivals(slots)
    if len(groups) == 1:
        where = _slots_text(groups[0].offsets or [range(len(slots))])
        verb = "each bring" if where.startswith("slots") else "brings"
        return [f"{where.capitalize()} {verb} {_sequence_text(groups[0])}."]
    return [f"The first {counted(len(slots), 'slot')} have these arrivals:", *_items(groups)]


def _cycle_paragraphs(cycle: Slots, opening: str) -> list[str]:
    groups = group_arrivals(cycle)
    every = "in every slot" if len(cycle) == 1 else f"every {len(cycle)} slots"
    if len(groups) == 1 and groups[0].offsets == [range(1)]:
        sentence = f"{opening}{every}, {_arrival_clause(groups[0])}."
        return [sentence[0].upper() + sentence[1:]]
    sentence = f"{opening}a cycle of {len(cycle)} slots repeats, with these arrivals in its slots:"
    return [sentence[0].upper() + sentence[1:], *_items(groups)]


def _items(groups: Sequence[ArrivalGroup]) -> list[str]:
    shown = groups if len(groups) <= _MAX_GROUPS else groups[: _MAX_GROUPS - 1]
    items = []
    for group in shown:
        items.append(f"  {_slots_text(group.offsets) if group.offsets else 'all other slots'}: {_sequence_text(group)}")
    if len(shown) < len(groups):
        items.append(f"  … ({_LEFT_OUT})")
    return items


def _arrival_clause(group: ArrivalGroup) -> str:
    """For example "4 jobs of need 4 and size 1 arrive, then 1 job of need 1 and size 4"."""
    first, *others = group.batches
    if group.times > 1:
        return f"this sequence arrives {group.times} times over: {_jobs_text(group.batches)}"
    clause = f"{_jobs_text([first])} {'arrives' if first[2] == 1 else 'arrive'}"
    return f"{clause}, then {_jobs_text(others)}" if others else clause


def _sequence_text(group: ArrivalGroup) -> str:
    jobs = _jobs_text(group.batches)
    return f"{jobs}, and all that {group.times} times over" if group.times > 1 else jobs


def _jobs_text(batches: Sequence[Batch]) -> str:
    parts = [f"{counted(count, 'job')} of need {need} and size {size}" for need, size, count in batches[:_MAX_BATCHES]]
    if len(batches) > _MAX_BATCHES:
        parts.append(f"more ({_LEFT_OUT})")
    return ", then ".join(parts)


def _slots_text(offsets: Sequence[range]) -> str:
    """For example "slot 2", "slots 1-6" or "slots 1, 4, …, 22, 24"."""
    parts = []
    for progression in offsets[:_MAX_PROGRESSIONS]:
        numbers = [str(offset + 1) for offset in progression]
        if len(numbers) > 1 and progression.step == 1:
            parts.append(f"{numbers[0]}-{numbers[-1]}")
        elif len(numbers) > 4:
            parts.append(f"{numbers[0]}, {numbers[1]}, …, {numbers[-1]}")
        else:
            parts += numbers
    if len(offsets) > _MAX_PROGRESSIONS:
        parts.append(f"and more ({_LEFT_OUT})")
    return f"{'slot' if sum(map(len, offsets)) == 1 else 'slots'} {', '.join(parts)}"
