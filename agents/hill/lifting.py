"""Guesses at what an input becomes in a larger game. Each is tried, so a wrong one costs only time."""

from __future__ import annotations

import bisect
import functools
import itertools
import math
from collections.abc import Callable, Iterator

from agents.hill import tuning
from agents.hill.block_moves import tidy
from agents.hill.genome import Genome, stretch
from agents.hill.rows import Gene, Space


def lifts(genome: Genome, old: Space, new: Space) -> Iterator[Genome]:
    """The likeliest first."""
    wider = [genome] if old.servers == new.servers else list(_widened(genome, old, new))
    longer = [_lengthened(each, new) for each in wider]
    return (lifted for alike in itertools.zip_longest(*longer) for lifted in alike if lifted is not None)


def _genes(genome: Genome) -> Iterator[Gene]:
    for number in range(genome.outline.count):
        for row in genome.rows[number, : genome.blocks[number].period]:
            yield from (gene for gene in row if gene.count)


def _filler_kinds(genome: Genome) -> set[int]:
    return {block.filler_kind for block in genome.blocks[: genome.outline.count] if block.filler_size}


def _widened(genome: Genome, old: Space, new: Space) -> Iterator[Genome]:
    """The needs below some point stay, with more such jobs, and the others grow with K."""
    kinds = sorted({gene.kind for gene in _genes(genome)} | _filler_kinds(genome))
    splits = (
        [*kinds[1:], len(old.needs) - 1, 0] if kinds[-1:] == [len(old.needs) - 1] else [*kinds[1:], len(old.needs), 0]
    )
    for split, keeps_offsets in itertools.product(dict.fromkeys(splits), (True, False)):
        lifted = genome.copy()
        for gene in _genes(lifted):
            kind = _kind_in(new, old, gene.kind, gene.kind >= split, keeps_offsets)
            fitting, new_fitting = old.servers / old.needs[gene.kind], new.servers / new.needs[kind]
            offset = gene.count - round(2 * gene.count / fitting) * fitting / 2 if keeps_offsets else 0
            gene.kind, gene.count = kind, max(1, round((gene.count - offset) * new_fitting / fitting + offset))
        outline = lifted.outline
        for block in lifted.blocks[: outline.count]:
            block.filler_kind = _kind_in(new, old, block.filler_kind, block.filler_kind >= split, False)
        outline.tail_kind = _kind_in(new, old, outline.tail_kind, outline.tail_kind >= split, False)
        yield lifted


def _kind_in(new: Space, old: Space, kind: int, grows: bool, keeps_offset: bool) -> int:
    """A need that `keeps_offset` stays as far from K/2 or K as it is, if that is just 1: K/2 + 1 remains K/2 + 1."""
    need = int(old.needs[kind])
    if grows:
        offset = need - max(1, round(2 * need / old.servers)) * old.servers / 2
        if not keeps_offset or abs(offset) > 1 or len(old.needs) < old.servers:
            offset = 0
        need = round((need - offset) * new.servers / old.servers + offset)
    return min(len(new.needs) - 1, bisect.bisect_left(new.needs.tolist(), need))


def _lengthened(genome: Genome, space: Space) -> list[Genome]:
    """By each of the ways, that by which it was last made longer first."""
    genome = genome.copy()
    tidy(genome)
    if genome.outline.span >= space.horizon:
        return [genome]
    lifted = []
    for number in sorted(range(len(_WAYS)), key=lambda number: number != genome.outline.lift):
        lifted.append(longer := genome.copy())
        _WAYS[number](longer, space)
        longer.outline.span, longer.outline.lift = space.horizon, number
    return lifted


def _grow_phases(power: float, genome: Genome, space: Space) -> None:
    stretch(genome, space.horizon, power)


def _grow_the_longest_block(genome: Genome, space: Space) -> None:
    longest = genome.blocks[int(genome.blocks["length"][: genome.outline.count].argmax())]
    turn = longest.period * (longest.pause + 1)
    longest.length += (space.horizon - genome.outline.span) // turn * turn


def _slow_the_rhythm(genome: Genome, space: Space) -> None:
    """For a flaw that has to come ever more seldom as the backlog grows."""
    outline = genome.outline
    factor = math.sqrt(space.horizon / outline.span)
    stretch(genome, space.horizon, 1.0)
    for gene in _genes(genome):
        if gene.skip > 1:
            gene.skip = round((gene.skip + 1) * factor) - 1
    for block in genome.blocks[outline.loop : outline.count]:
        if block.length > 2 * block.period:
            block.length = round(block.length * factor / block.period) * block.period


def _cash_in(widest: bool, genome: Genome, space: Space) -> None:
    """With a stream of the widest or the narrowest jobs in the second half."""
    stretch(genome, space.horizon, 1.0)
    outline = genome.outline
    outline.tail, outline.tail_kind, outline.tail_size = space.horizon // 2, (len(space.needs) - 1) * widest, 1


def _repeat_from(block: int, genome: Genome, space: Space) -> None:
    genome.outline.loop, genome.outline.tail = min(block, genome.outline.count - 1), 0


_WAYS: tuple[Callable[[Genome, Space], None], ...] = (
    *(functools.partial(_grow_phases, power) for power in tuning.STRETCH_POWERS),
    _slow_the_rhythm,
    _grow_the_longest_block,
    *(functools.partial(_cash_in, widest) for widest in (True, False)),
    *(functools.partial(_repeat_from, block) for block in (0, 1)),
)
