"""Random inputs, from the best of which a climb starts."""

from agents.hill import tuning
from agents.hill.genome import Block, Genome, copy_block, set_pace
from agents.hill.rows import Space, add_random_batch, random_kind, random_row, random_size, row_of_volume
from envs.plumbing.native.dice import Dice, below, chance, pick, scaled
from envs.plumbing.native.jit import step


@step
def randomize(space: Space, genome: Genome, span: int, dice: Dice) -> None:
    """Overwrite `genome` with a few random blocks for this horizon, and no tail."""
    outline = genome.outline
    outline.count, outline.span, outline.tail, outline.origin = 1 + below(dice, tuning.MOST_FIRST_BLOCKS), span, 0, 0
    for block in range(outline.count):
        randomize_block(space, genome, block, span, dice)
    outline.loop = below(dice, outline.count) if chance(dice, tuning.P_EARLY_LOOP) else outline.count - 1


@step
def randomize_surge(space: Space, genome: Genome, span: int, dice: Dice) -> None:
    """Overwrite `genome` with a stream that leaves no server to spare, and more jobs on top of it at first.

    Neither side can then catch up, so the ratio shows which jobs each chooses to keep waiting.
    """
    outline = genome.outline
    outline.count, outline.loop, outline.span, outline.tail, outline.origin = 2, 1, span, 0, 0
    _full_stream(space, genome, 1, dice)
    copy_block(genome, 1, genome, 0)
    surge, row = genome.blocks[0], genome.rows[0, 0]
    if chance(dice, tuning.P_HEAVIEST_SURGE):
        heaviest = row[len(row) - 1]
        heaviest.kind, heaviest.size, heaviest.count, heaviest.skip = len(space.needs) - 1, space.max_size, 2, 0
        surge.length *= 1 + below(dice, max(1, span // (tuning.SPAN_PER_SURGE * space.max_size)))
    else:
        add_random_batch(space, row, dice)
        surge.length *= scaled(dice, tuning.LONGEST_SURGE)


@step
def _full_stream(space: Space, genome: Genome, number: int, dice: Dice) -> None:
    """Overwrite a block with one row that comes every few slots, and brings as much volume as they can serve."""
    block = genome.blocks[number]
    pace = 1 if chance(dice, tuning.P_FULL_EVERY_SLOT) else scaled(dice, 2 * space.max_size)
    block.length, block.period, block.pause, block.filler_size = pace, 1, pace - 1, 0
    row_of_volume(space, genome.rows[number, 0], pace * space.servers, dice)


@step
def randomize_block(space: Space, genome: Genome, number: int, longest: int, dice: Dice) -> None:
    """Overwrite one block of `genome` with a random one of at most so many slots."""
    block = genome.blocks[number]
    if chance(dice, tuning.P_FULL_STREAM):
        _full_stream(space, genome, number, dice)
        block.length = scaled(dice, longest)
        return
    block.length = 1 if chance(dice, tuning.P_ONE_SLOT_BLOCK) else scaled(dice, longest)
    block.period, block.pause = min(block.length, pick(dice, tuning.PERIODS)), 0
    for row in range(block.period):
        random_row(space, genome.rows[number, row], dice)
    block.filler_size = 0
    if chance(dice, tuning.P_FILLED):
        draw_filler(space, block, dice)
        for gene in genome.rows[number, 0]:
            gene.skip = scaled(dice, tuning.MOST_SKIPS_BESIDE_FILLER) - 1
    if space.max_size > 1 and chance(dice, tuning.P_PACED):
        set_pace(genome, number, 1 if chance(dice, tuning.P_PACE_OF_ONE) else 1 + below(dice, space.max_size))


@step
def draw_filler(space: Space, block: Block, dice: Dice) -> None:
    """Give the block a random filler."""
    block.filler_kind = len(space.needs) - 1 if chance(dice, tuning.P_WIDEST_FILLER) else random_kind(space, dice)
    block.filler_size = random_size(space, dice)
