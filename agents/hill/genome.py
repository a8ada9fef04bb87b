"""An input as a list of blocks, and the moves between such lists.

A genome is an array [block, row, batch, column]. Block `b` lasts `genome[b, HEAD, 0, LENGTH]` slots and cycles
through its first PERIOD rows, with a PAUSE of idle slots after each, which long jobs need. `genome[0, HEAD, 1]`
holds the number of BLOCKS, the block LOOP to which the input goes back after the last, the SPAN (the horizon that
the genome is laid out for), and the TAIL: the last slots, which hold a steady stream of one need that fills the
servers and so makes any backlog last. `genome[0, HEAD, 2]` is that stream's kind of job.
"""

import numpy as np

from agents.hill.rows import (
    CLASS,
    COLUMNS,
    ROW_BATCHES,
    SIZE,
    Space,
    below,
    mutate_row,
    random_class,
    random_row,
    scaled,
    signed,
    uniform,
    write_row,
)
from envs.game.rules import Game
from envs.model.blocks import compress
from envs.model.jobs import Array, Instance
from envs.plumbing.errors import InputError
from envs.plumbing.jit import leaf

MOST_BLOCKS = 10
HEAD = MOST_PERIOD = 8
LENGTH, PERIOD, PAUSE = range(3)
BLOCKS, LOOP, SPAN, TAIL = range(4)


def blank(blocks: int = MOST_BLOCKS, batches: int = ROW_BATCHES) -> Array:
    return np.zeros((blocks, MOST_PERIOD + 1, batches, COLUMNS), np.int32)


def encode(game: Game, instance: Instance) -> Array:
    """The genome of an instance of this game, with room to grow."""
    number = {need: index for index, need in enumerate(game.need_values)}
    if strange := set(instance.table[:, 1].tolist()) - set(number):
        raise InputError(f"the start has a job of need {min(strange)}, which this search cannot use; try --needs any")
    if instance.max_size > game.max_size or instance.horizon > game.horizon:
        raise InputError(f"the start needs --horizon {instance.horizon} and --max-size {instance.max_size}, or more")
    blocks = compress(instance, MOST_PERIOD)
    widest = max((len(row) for block in blocks for row in block.rows), default=0)
    genome = blank(max(MOST_BLOCKS, len(blocks) + 4), max(ROW_BATCHES, widest + 1))
    for b, (length, rows) in enumerate(blocks):
        genome[b, HEAD, 0, :2] = length, len(rows)
        for r, row in enumerate(rows):
            for entry, (need, size, count) in enumerate(row):
                genome[b, r, entry, :3] = number[need], size, count
    genome[len(blocks), HEAD, 0, :2] = 1, 1  # silence up to the horizon
    genome[0, HEAD, 1, :3] = len(blocks) + 1, len(blocks), game.horizon
    return genome


@leaf
def _copy_rows(source: Array, target: Array) -> None:
    for entry in range(len(source)):
        for column in range(COLUMNS):
            target[entry, column] = source[entry, column]


@leaf
def _copy_block(source: Array, target: Array) -> None:
    for row in range(source[HEAD, 0, PERIOD]):
        _copy_rows(source[row], target[row])
    for column in range(3):
        target[HEAD, 0, column] = source[HEAD, 0, column]


@leaf
def copy(source: Array, target: Array) -> None:
    for b in range(source[0, HEAD, 1, BLOCKS]):
        _copy_block(source[b], target[b])
    _copy_rows(source[0, HEAD], target[0, HEAD])


@leaf
def lay_out(space: Space, genome: Array, plan: Array) -> int:
    """Write the genome's plan; its length."""
    head = genome[0, HEAD, 1]
    written = b = offset = 0
    for slot in range(1, head[SPAN] - head[TAIL] + 1):
        step, rest = divmod(offset, genome[b, HEAD, 0, PAUSE] + 1)
        if rest == 0:
            visit, row = divmod(step, genome[b, HEAD, 0, PERIOD])
            written = write_row(space, genome[b, row], visit, slot, plan, written)
        offset += 1
        if offset >= genome[b, HEAD, 0, LENGTH] and not b == head[LOOP] == head[BLOCKS] - 1:
            b, offset = b + 1 if b + 1 < head[BLOCKS] else head[LOOP], 0
    need, size = space.needs[genome[0, HEAD, 2, CLASS]], max(1, genome[0, HEAD, 2, SIZE])
    for slot in range(head[SPAN] - head[TAIL] + 1, head[SPAN] + 1, size):
        plan[written, 0], plan[written, 1], plan[written, 2], plan[written, 3] = slot, need, size, space.servers // need
        written += 1
    return written


@leaf
def _random_block(space: Space, block: Array, span: int, rng: Array) -> None:
    block[HEAD, 0, LENGTH] = 1 if uniform(rng) < 0.35 else scaled(rng, span)
    block[HEAD, 0, PERIOD] = min(block[HEAD, 0, LENGTH], (1, 1, 1, 1, 1, 2, 2, 3)[below(rng, 8)])
    for row in range(block[HEAD, 0, PERIOD]):
        random_row(space, block[row], rng)
    block[HEAD, 0, PAUSE] = 0
    if space.max_size > 1 and uniform(rng) < 0.7:
        _pace(block, 1 if uniform(rng) < 0.4 else 1 + below(rng, space.max_size))


@leaf
def _pace(block: Array, pace: int) -> None:
    """Play a block in slow motion: a row every `pace` slots, of jobs that last so long."""
    block[HEAD, 0, PAUSE] = pace - 1
    for row in range(block[HEAD, 0, PERIOD]):
        for batch in block[row]:
            batch[SIZE] = pace


@leaf
def randomize(space: Space, genome: Array, span: int, rng: Array) -> None:
    count = 1 + below(rng, 3)
    for b in range(count):
        _random_block(space, genome[b], span, rng)
    head = genome[0, HEAD, 1]
    head[BLOCKS], head[LOOP], head[SPAN] = count, below(rng, count) if uniform(rng) < 0.3 else count - 1, span
    head[TAIL] = 0


@leaf
def stretch(genome: Array, span: int) -> None:
    """Lay the genome out for a longer horizon. Short blocks and blocks within a loop keep their length."""
    head = genome[0, HEAD, 1]
    for b in range(head[LOOP]):
        length, period = genome[b, HEAD, 0, LENGTH], genome[b, HEAD, 0, PERIOD]
        if length > 3 * period:
            genome[b, HEAD, 0, LENGTH] += length * (span - head[SPAN]) // head[SPAN] // period * period
    head[SPAN], head[TAIL] = span, head[TAIL] * span // head[SPAN]


@leaf
def _tidy(genome: Array) -> None:
    """Drop the blocks beyond the horizon, and give an endless last block the length that it really has."""
    head = genome[0, HEAD, 1]
    start = 0
    for b in range(head[BLOCKS]):
        last = b == head[LOOP] == head[BLOCKS] - 1
        if last or start + genome[b, HEAD, 0, LENGTH] >= head[SPAN] - head[TAIL]:
            genome[b, HEAD, 0, LENGTH] = head[SPAN] - head[TAIL] - start
            head[BLOCKS], head[LOOP] = b + 1, b
            return
        start += genome[b, HEAD, 0, LENGTH]


@leaf
def _duplicate(genome: Array, b: int) -> None:
    head = genome[0, HEAD, 1]
    for later in range(head[BLOCKS], b, -1):
        _copy_block(genome[later - 1], genome[later])
    if head[LOOP] > b or head[LOOP] == head[BLOCKS] - 1:
        head[LOOP] += 1
    head[BLOCKS] += 1


@leaf
def _split(genome: Array, b: int, rng: Array) -> int:
    """Cut block `b` in two without changing the input; one of the parts, most often the shorter."""
    length, period = genome[b, HEAD, 0, LENGTH], genome[b, HEAD, 0, PERIOD]
    short = scaled(rng, length - 1)
    part = below(rng, 2)
    cut = length - short if part else short
    cut -= cut % (genome[b, HEAD, 0, PAUSE] + 1) * (cut > genome[b, HEAD, 0, PAUSE])
    _duplicate(genome, b)
    genome[b, HEAD, 0, LENGTH], genome[b + 1, HEAD, 0, LENGTH] = cut, length - cut
    for row in range(period):
        _copy_rows(genome[b, (row + cut // (genome[b, HEAD, 0, PAUSE] + 1)) % period], genome[b + 1, row])
    for half in (b, b + 1):
        genome[half, HEAD, 0, PERIOD] = min(period, genome[half, HEAD, 0, LENGTH])
    return b + (part if uniform(rng) < 0.8 else 1 - part)


@leaf
def _change_period(space: Space, block: Array, rng: Array) -> None:
    period = block[HEAD, 0, PERIOD]
    row = below(rng, period)
    if period > 1 and (period == MOST_PERIOD or uniform(rng) < 0.5):
        if uniform(rng) < 0.3:
            _copy_rows(block[row], block[0])
            period = 2
        for later in range(row + 1, period):
            _copy_rows(block[later], block[later - 1])
        block[HEAD, 0, PERIOD] = period - 1
        return
    grown = 2 * period if 2 * period <= MOST_PERIOD and uniform(rng) < 0.4 else period + 1
    for later in range(grown - 1, row, -1):
        _copy_rows(block[later - 1 if grown == period + 1 else later % period], block[later])
    block[HEAD, 0, PERIOD] = grown
    if uniform(rng) < 0.8:
        mutate_row(space, block[row + below(rng, 2)], rng)


@leaf
def _change_tail(space: Space, genome: Array, rng: Array) -> None:
    head = genome[0, HEAD, 1]
    if head[TAIL] and space.max_size > 1 and uniform(rng) < 0.4:
        genome[0, HEAD, 2, SIZE] = 1 + below(rng, space.max_size)
    elif head[TAIL] and uniform(rng) < 0.7:
        head[TAIL] = min(head[SPAN] - 1, max(0, head[TAIL] + signed(rng, head[SPAN])))
    else:
        head[TAIL], genome[0, HEAD, 2, CLASS] = below(rng, head[SPAN]), random_class(space, rng)


@leaf
def mutate(space: Space, genome: Array, rng: Array) -> None:
    _tidy(genome)
    head = genome[0, HEAD, 1]
    count = head[BLOCKS]
    b = below(rng, count)
    block = genome[b]
    length, period = block[HEAD, 0, LENGTH], block[HEAD, 0, PERIOD]
    roomy = count < len(genome)
    move = uniform(rng)
    if move < 0.14 and count > 1:  # lengthen or shorten a block, at the expense of the next or of the end
        b = below(rng, count - 1 if head[LOOP] == count - 1 else count)
        length = genome[b, HEAD, 0, LENGTH]
        step = max(1 - length, signed(rng, length + 2) * (genome[b, HEAD, 0, PERIOD] if uniform(rng) < 0.5 else 1))
        genome[b, HEAD, 0, LENGTH] += step
        if b + 1 < count and uniform(rng) < 0.5:
            genome[b + 1, HEAD, 0, LENGTH] = max(1, genome[b + 1, HEAD, 0, LENGTH] - step)
    elif 0.14 <= move < 0.32 and roomy and length > 1:  # change a part of a block
        block = genome[_split(genome, b, rng)]
        if uniform(rng) < 0.4:
            block[HEAD, 0, PERIOD] = 1
            random_row(space, block[0], rng)
        else:
            mutate_row(space, block[below(rng, block[HEAD, 0, PERIOD])], rng)
    elif 0.32 <= move < 0.40 and roomy:  # insert a new block, or a copy of another
        _duplicate(genome, b)
        if uniform(rng) < 0.6:
            _random_block(space, block, max(1, head[SPAN] // 4), rng)
        else:
            _copy_block(genome[below(rng, count + 1)], block)
            block[HEAD, 0, LENGTH] = scaled(rng, block[HEAD, 0, LENGTH])
    elif 0.40 <= move < 0.50 and count > 1:  # delete a block; the one before may take its time
        if b and uniform(rng) < 0.5:
            genome[b - 1, HEAD, 0, LENGTH] += length
        for later in range(b + 1, count):
            _copy_block(genome[later], genome[later - 1])
        head[BLOCKS] -= 1
        head[LOOP] = min(count - 2, head[LOOP] - (head[LOOP] > b))
    elif 0.50 <= move < 0.58:
        _change_period(space, block, rng)
    elif 0.58 <= move < 0.62 and count > 1:  # repeat the last blocks, or stop doing so
        head[LOOP] = b
        genome[count - 1, HEAD, 0, LENGTH] = scaled(rng, genome[count - 1, HEAD, 0, LENGTH])
    elif 0.62 <= move < 0.66:
        other = genome[below(rng, count)]
        _copy_rows(other[below(rng, other[HEAD, 0, PERIOD])], block[below(rng, period)])
    elif 0.66 <= move < 0.74 and space.max_size > 1:
        pace = min(space.max_size, max(1, block[HEAD, 0, PAUSE] + 1 + signed(rng, space.max_size)))
        if uniform(rng) < 0.6:
            _pace(block, pace)
        block[HEAD, 0, PAUSE] = pace - 1
    elif move > 0.94:
        _change_tail(space, genome, rng)
    else:
        mutate_row(space, block[below(rng, period)], rng)
