"""An input as a list of blocks, each of which cycles through a few rows."""

from typing import NamedTuple

import numpy as np

from agents.hill import tuning
from agents.hill.dice import Dice, below, chance, pick, scaled
from agents.hill.rows import GENES_PER_ROW, Gene, Space, copy_genes, random_row, write_row
from envs.game.rules import Game
from envs.model.blocks import compress
from envs.model.jobs import Instance
from envs.model.load import Bucket, admit
from envs.model.plans import Release
from envs.plumbing.errors import InputError
from envs.plumbing.native.jit import kernel, step
from envs.plumbing.native.records import Array, Record, blank

MOST_BLOCKS = 10
MOST_PERIOD = 8


class Block(Record):
    length: int
    """In slots."""
    period: int
    """How many rows it cycles through."""
    pause: int
    """The idle slots after each row, which long jobs need."""


class Outline(Record):
    count: int
    """Of the blocks in use."""
    loop: int
    """The block to which the input goes back after the last. If that is the last itself, it never ends."""
    span: int
    """The horizon that the genome is laid out for."""
    tail: int
    """The last slots, which hold a steady stream that fills the servers and so makes any backlog last."""
    tail_kind: int
    tail_size: int


class Genome(NamedTuple):
    outline: Outline
    blocks: Array
    rows: Array
    """[block, row, place], of `Gene`."""

    @classmethod
    def empty(cls, blocks: int = MOST_BLOCKS, genes: int = GENES_PER_ROW) -> "Genome":
        """With room for so many blocks, and so many genes in a row."""
        return cls(Outline(), np.zeros(blocks, Block.dtype), np.zeros((blocks, MOST_PERIOD, genes), Gene.dtype))

    def room_for_plan(self, space: Space) -> Array:
        """An array that `lay_out` cannot overrun."""
        _, _, genes = self.rows.shape
        return np.empty(space.horizon * genes, Release.dtype)

    def plan(self, space: Space) -> Array:
        plan = self.room_for_plan(space)
        return plan[: lay_out(space, self, plan)]


def encode(game: Game, instance: Instance) -> Genome:
    """The genome of an instance of this game, with room to grow."""
    kind_of = {need: kind for kind, need in enumerate(game.need_values)}
    if strange := set(instance.needs.tolist()) - set(kind_of):
        raise InputError(f"the start has a job of need {min(strange)}, which this search cannot use; try --needs any")
    if instance.max_size > game.max_size or instance.horizon > game.horizon:
        raise InputError(f"the start needs --horizon {instance.horizon} and --max-size {instance.max_size}, or more")
    blocks = compress(instance, MOST_PERIOD)
    widest = max((len(row) for block in blocks for row in block.rows), default=0)
    genome = Genome.empty(max(MOST_BLOCKS, len(blocks) + 4), max(GENES_PER_ROW, widest + 1))
    for number, (length, rows) in enumerate(blocks):
        genome.blocks[number] = Block(length=length, period=len(rows))
        for row, batches in zip(genome.rows[number], rows, strict=False):
            for place, (need, size, count) in enumerate(batches):
                row[place] = Gene(kind=kind_of[need], size=size, count=count)
    genome.blocks[len(blocks)] = Block(length=1, period=1)  # silence up to the horizon
    return genome._replace(outline=Outline(count=len(blocks) + 1, loop=len(blocks), span=game.horizon))


@kernel
def lay_out(space: Space, genome: Genome, plan: Array) -> int:
    """Write the genome's input to `plan`, as far as the limit on the load allows; the number of its releases."""
    outline = genome.outline
    tail_start = outline.span - outline.tail + 1
    written = number = offset = 0
    for slot in range(1, tail_start):
        block = genome.blocks[number]
        turn, pausing = divmod(offset, block.pause + 1)
        if not pausing:
            visit, row = divmod(turn, block.period)
            written = write_row(space, genome.rows[number, row], visit, slot, plan, written)
        offset += 1
        if offset >= block.length and not is_endless(outline, number):
            number, offset = number + 1 if number + 1 < outline.count else outline.loop, 0
    need, size = space.needs[outline.tail_kind], max(1, outline.tail_size)
    for slot in range(tail_start, outline.span + 1, size):
        release = plan[written]
        release.slot, release.need, release.size, release.count = slot, need, size, space.servers // need
        written += 1
    if space.rate < 0:
        return written
    bucket = blank(Bucket)
    bucket.rate, bucket.depth, bucket.level = space.rate, space.depth, space.depth
    return admit(bucket, plan[:written], 0)


@step
def is_endless(outline: Outline, block: int) -> bool:
    """Whether this block is the last, and lasts up to the tail whatever its length."""
    return block == outline.loop == outline.count - 1


@step
def copy_block(source: Genome, number: int, target: Genome, place: int) -> None:
    """Overwrite the block at this `place` of `target`, and its rows, with one of `source`."""
    target.blocks[place] = source.blocks[number]
    for row in range(source.blocks[number].period):
        copy_genes(source.rows[number, row], target.rows[place, row])


@step
def randomize(space: Space, genome: Genome, span: int, dice: Dice) -> None:
    """Overwrite `genome` with a few random blocks for this horizon, and no tail."""
    outline = genome.outline
    outline.count, outline.span, outline.tail = 1 + below(dice, tuning.MOST_FIRST_BLOCKS), span, 0
    for block in range(outline.count):
        randomize_block(space, genome, block, span, dice)
    outline.loop = below(dice, outline.count) if chance(dice, tuning.P_EARLY_LOOP) else outline.count - 1


@step
def randomize_block(space: Space, genome: Genome, number: int, longest: int, dice: Dice) -> None:
    """Overwrite one block of `genome` with a random one of at most so many slots."""
    block = genome.blocks[number]
    block.length = 1 if chance(dice, tuning.P_ONE_SLOT_BLOCK) else scaled(dice, longest)
    block.period, block.pause = min(block.length, pick(dice, tuning.PERIODS)), 0
    for row in range(block.period):
        random_row(space, genome.rows[number, row], dice)
    if space.max_size > 1 and chance(dice, tuning.P_PACED):
        set_pace(genome, number, 1 if chance(dice, tuning.P_PACE_OF_ONE) else 1 + below(dice, space.max_size))


@step
def set_pace(genome: Genome, number: int, pace: int) -> None:
    """Change a block to slow motion: a row every `pace` slots, of jobs that last so long."""
    block = genome.blocks[number]
    block.pause = pace - 1
    for row in range(block.period):
        for gene in genome.rows[number, row]:
            gene.size = pace


@step
def stretch(genome: Genome, span: int) -> None:
    """Change `genome` to fit a longer horizon. Short blocks and blocks within a loop keep their length."""
    outline = genome.outline
    for block in genome.blocks[: outline.loop]:
        if block.length > 3 * block.period:
            gain = block.length * (span - outline.span) // outline.span
            block.length += gain - gain % block.period
    outline.span, outline.tail = span, outline.tail * span // outline.span
