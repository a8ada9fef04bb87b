"""Random rule tables, and small changes to them. `tuning.TABLE_MOVES` and `tuning.RULE_MOVES` have their weights."""

from __future__ import annotations

import bisect
import itertools

import numpy as np

from agents.hill import tuning
from agents.hill.row_moves import mutate_row
from agents.hill.rows import GENES_PER_ROW, Gene, Space, random_row, write_row
from agents.hill.rules import FEATURES, Rule, Table
from envs.model.blocks import Row
from envs.model.plans import Release
from envs.plumbing.native.dice import Dice, below, chance, pick, scaled, signed, uniform
from envs.plumbing.native.jit import kernel
from envs.plumbing.native.records import Array


def random_table(space: Space, dice: Dice) -> Table:
    rules = tuple(_random_rule(space, dice, _row(space, dice)) for _ in range(below(dice, 3)))
    return Table(_row(space, dice) or ((int(space.needs[-1]), 1, 1),), rules, _row(space, dice))


def mutated(space: Space, table: Table, dice: Dice) -> Table:
    weights = tuning.TABLE_MOVES | tuning.RULE_MOVES if table.rules else tuning.TABLE_MOVES
    ends = list(itertools.accumulate(weights.values()))
    name = list(weights)[bisect.bisect(ends, uniform(dice) * ends[-1])]
    return globals()[name](space, table, dice)


def change_opening(space: Space, table: Table, dice: Dice) -> Table:
    return table._replace(opening=_row(space, dice, table.opening))


def change_otherwise(space: Space, table: Table, dice: Dice) -> Table:
    return table._replace(otherwise=_row(space, dice, table.otherwise))


def insert_rule(space: Space, table: Table, dice: Dice) -> Table:
    place = below(dice, len(table.rules))
    rule = _random_rule(space, dice, _row(space, dice, table.otherwise if below(dice, 2) else None))
    return table._replace(rules=(*table.rules[:place], rule, *table.rules[place:])[: tuning.MOST_RULES])


def delete_rule(space: Space, table: Table, dice: Dice) -> Table:
    return _replaced(table, below(dice, len(table.rules)))


def redraw_condition(space: Space, table: Table, dice: Dice) -> Table:
    place = below(dice, len(table.rules))
    return _replaced(table, place, _random_rule(space, dice, table.rules[place].row))


def nudge_threshold(space: Space, table: Table, dice: Dice) -> Table:
    place = below(dice, len(table.rules))
    rule = table.rules[place]
    return _replaced(table, place, rule._replace(threshold=max(1, rule.threshold + signed(dice, rule.threshold))))


def change_release(space: Space, table: Table, dice: Dice) -> Table:
    place = below(dice, len(table.rules))
    rule = table.rules[place]
    return _replaced(table, place, rule._replace(row=_row(space, dice, rule.row)))


def _replaced(table: Table, place: int, *rules: Rule) -> Table:
    return table._replace(rules=(*table.rules[:place], *rules, *table.rules[place + 1 :]))


def _random_rule(space: Space, dice: Dice, row: Row) -> Rule:
    feature = pick(dice, FEATURES)
    need = below(dice, len(space.needs))
    most = {"slot": space.horizon, "lag": 8 * space.servers, "held": int(space.most[need])}.get(feature, space.servers)
    threshold = 1 if chance(dice, tuning.P_THRESHOLD_OF_ONE) else scaled(dice, most)
    return Rule(feature, need, threshold, chance(dice, 0.5), row)


def _row(space: Space, dice: Dice, like: Row | None = None) -> Row:
    """A random row, or a small change to `like`."""
    genes, plan = np.zeros(GENES_PER_ROW, Gene.dtype), np.empty(GENES_PER_ROW, Release.dtype)
    for place, (need, size, count) in enumerate(like or ()):
        genes[place] = Gene(kind=int(space.needs.searchsorted(need)), size=size, count=count)
    written = _draw_row(space, genes, like is None, dice, plan)
    return tuple((need, size, count) for _, need, size, count in plan[:written].tolist())


@kernel
def _draw_row(space: Space, row: Array, afresh: bool, dice: Dice, plan: Array) -> int:
    """Redraw or change `row`, and write it to `plan`; the number of its releases."""
    if afresh:
        random_row(space, row, dice)
    else:
        mutate_row(space, row, dice)
    return write_row(space, row, 0, 1, plan, 0)
