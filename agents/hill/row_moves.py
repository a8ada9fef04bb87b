"""Small changes to a row. `tuning.ROW_MOVES` has their weights.

A move changes `row`, mostly at the batch in this `place`, and returns whether that batch may have changed.
"""

from agents.hill import tuning
from agents.hill.rows import Gene, Space, add_random_batch, random_kind, random_row, set_round_count
from envs.plumbing.native.dice import Dice, below, chance, one_of, scaled, signed, uniform
from envs.plumbing.native.jit import step
from envs.plumbing.native.records import Array

_NONE = -1


@step
def add_batch(space: Space, row: Array, place: int, dice: Dice) -> bool:
    """Add a random batch."""
    add_random_batch(space, row, dice)
    return False


@step
def nudge_count(space: Space, row: Array, place: int, dice: Dice) -> bool:
    """Change the count by at most itself."""
    row[place].count += signed(dice, row[place].count)
    return True


@step
def jump_count(space: Space, row: Array, place: int, dice: Dice) -> bool:
    """Change the count by as much as the game allows."""
    row[place].count += signed(dice, space.most[row[place].kind])
    return True


@step
def round_count(space: Space, row: Array, place: int, dice: Dice) -> bool:
    """Bring the slot's load to a round share of the servers."""
    set_round_count(space, row, place, dice)
    return True


@step
def drop_batch(space: Space, row: Array, place: int, dice: Dice) -> bool:
    """Free the batch's place."""
    row[place].count = 0
    return True


@step
def near_need(space: Space, row: Array, place: int, dice: Dice) -> bool:
    """Give the batch a need close to its own."""
    _set_kind(space, row[place], _near_kind(space, row[place], dice), dice)
    return True


@step
def any_need(space: Space, row: Array, place: int, dice: Dice) -> bool:
    """Give the batch any need."""
    _set_kind(space, row[place], random_kind(space, dice), dice)
    return True


@step
def _near_kind(space: Space, gene: Gene, dice: Dice) -> int:
    """The place of a need within a quarter of all needs from the gene's."""
    return min(len(space.needs) - 1, max(0, gene.kind + signed(dice, len(space.needs) // 4)))


@step
def _set_kind(space: Space, gene: Gene, kind: int, dice: Dice) -> None:
    """Change a gene's need, and mostly its count too, for the same load."""
    if chance(dice, tuning.P_KEEP_VOLUME):
        gene.count = max(1, gene.count * space.needs[gene.kind] // space.needs[kind])
    gene.kind = kind


@step
def swap_batches(space: Space, row: Array, place: int, dice: Dice) -> bool:
    """Change the order in which the row's jobs queue."""
    one, other = row[place], row[below(dice, len(row))]
    one.kind, other.kind = other.kind, one.kind
    one.size, other.size = other.size, one.size
    one.count, other.count = other.count, one.count
    one.skip, other.skip = other.skip, one.skip
    return True


@step
def redraw_row(space: Space, row: Array, place: int, dice: Dice) -> bool:
    """Replace the whole row."""
    random_row(space, row, dice)
    return True


@step
def change_skip(space: Space, row: Array, place: int, dice: Dice) -> bool:
    """Release the batch more often or less often."""
    gene = row[place]
    gene.skip = max(0, gene.skip + signed(dice, gene.skip + 2))
    return True


@step
def change_size(space: Space, row: Array, place: int, dice: Dice) -> bool:
    """Make the batch's jobs longer or shorter."""
    gene = row[place]
    gene.size = min(space.max_size, max(1, gene.size + signed(dice, space.max_size)))
    return True


@step
def trade_size(space: Space, row: Array, place: int, dice: Dice) -> bool:
    """Give the batch another need or count, and the size that keeps its volume."""
    gene = row[place]
    volume = space.needs[gene.kind] * gene.size * gene.count
    if below(dice, 2):
        gene.kind = _near_kind(space, gene, dice)
    else:
        gene.count = scaled(dice, gene.count * gene.size)
    gene.size = min(space.max_size, max(1, volume // (space.needs[gene.kind] * gene.count)))
    return True


_move, _WEIGHT = one_of(tuning.ROW_MOVES, globals()), sum(tuning.ROW_MOVES.values())
_sized_move, _SIZED_WEIGHT = one_of(tuning.SIZED_ROW_MOVES, globals()), sum(tuning.SIZED_ROW_MOVES.values())


@step
def mutate_row(space: Space, row: Array, dice: Dice) -> None:
    """Make one of the moves. An empty row gets a batch."""
    place = _random_batch(row, dice)
    draw = uniform(dice) * (_WEIGHT + _SIZED_WEIGHT if space.max_size > 1 else _WEIGHT)
    if place == _NONE:
        add_random_batch(space, row, dice)
        return
    if draw < _WEIGHT:
        changed = _move(draw, space, row, place, dice)
    else:
        changed = _sized_move(draw - _WEIGHT, space, row, place, dice)
    if changed:
        gene = row[place]
        gene.count = min(max(0, gene.count), space.most[gene.kind])


@step
def _random_batch(row: Array, dice: Dice) -> int:
    """The place of one of the row's batches, or _NONE."""
    chosen, seen = _NONE, 0
    for place in range(len(row)):
        if row[place].count:
            seen += 1
            if below(dice, seen) == 0:
                chosen = place
    return chosen
