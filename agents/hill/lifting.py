"""Guesses at what an input becomes in a larger game. Each is tried, so a wrong one costs only time."""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Iterator

from agents.hill import tuning
from agents.hill.block_moves import tidy
from agents.hill.genome import Genome, stretch
from agents.hill.rows import Gene, Space


def lifts(genome: Genome, old: Space, new: Space) -> Iterator[Genome]:
    """The likeliest first."""
    wider = [genome] if old.servers == new.servers else list(_widened(genome, old, new))
    longer = [list(_lengthened(each, new)) for each in wider]
    return (lifted for alike in itertools.zip_longest(*longer) for lifted in alike if lifted is not None)


def _genes(genome: Genome) -> Iterator[Gene]:
    for number in range(genome.outline.count):
        for row in genome.rows[number, : genome.blocks[number].period]:
            yield from (gene for gene in row if gene.count)


def _widened(genome: Genome, old: Space, new: Space) -> Iterator[Genome]:
    """The needs below some point stay, with more such jobs, and the others grow with K."""
    kinds = sorted({gene.kind for gene in _genes(genome)})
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


def _lengthened(genome: Genome, space: Space) -> Iterator[Genome]:
    """Its phases grow at several rates; or the longest alone; or it is cashed in by a stream; or it repeats."""
    genome = genome.copy()
    tidy(genome)
    outline, horizon = genome.outline, space.horizon
    if outline.span >= horizon:
        yield genome
        return
    for power in tuning.STRETCH_POWERS:
        lifted = genome.copy()
        stretch(lifted, horizon, power)
        yield lifted
    lifted = genome.copy()
    longest = lifted.blocks[int(lifted.blocks["length"][: outline.count].argmax())]
    turn = longest.period * (longest.pause + 1)
    longest.length += (horizon - outline.span) // turn * turn
    lifted.outline.span = horizon
    yield lifted
    for kind in dict.fromkeys((len(space.needs) - 1, 0)):
        lifted = genome.copy()
        stretch(lifted, horizon, 1.0)
        lifted.outline.tail, lifted.outline.tail_kind, lifted.outline.tail_size = horizon // 2, kind, 1
        yield lifted
    for loop in range(min(2, outline.count - 1)):
        lifted = genome.copy()
        lifted.outline.span, lifted.outline.loop, lifted.outline.tail = horizon, loop, 0
        yield lifted
