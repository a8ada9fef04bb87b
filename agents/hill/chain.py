"""The state of one chain of climbs."""

from typing import NamedTuple

import numpy as np

from agents.hill import tuning
from agents.hill.dice import Dice, new_dice
from agents.hill.genome import Genome, Outline, copy_block
from envs.plumbing.native.jit import step
from envs.plumbing.native.records import Array, Record

# The places of a pool.
CURRENT = 0  # where the climb stands
PEAK = 1  # its highest point
BEST = 2  # the chain's highest ratio
SCOUTED = 3  # the scout's input, if its score is not 0
SHARED = 4  # the best of all chains
ARCHIVE = 5  # the first of the places for the results of earlier climbs
PLACES = ARCHIVE + tuning.ARCHIVE_SIZE


class Climb(Record):
    """The climb in progress."""

    number: int
    samples: int
    """Random inputs still to be tried, before the best of them is changed."""
    stalled: float
    """About the evaluations since the last real gain. At `patience`, the climb enters its next phase."""
    patience: int
    slack: float
    """The share of its score that one move may give up."""
    lag_weight: float
    longest: int
    """The greatest size that its moves choose, or 0 for the game's."""
    unscored: bool
    """Whether the current input has no score yet."""
    signature: int
    """A hash of the current input."""
    weight: float
    """How long the current input takes to score, as in `Load`."""


class Pool(NamedTuple):
    """The genomes that a chain keeps: for each part of a `Genome`, an array by place."""

    outlines: Array
    blocks: Array
    rows: Array
    scores: Array

    def get(self, place: int) -> Genome:
        return Genome(self.outlines[place], self.blocks[place], self.rows[place])

    def put(self, place: int, genome: Genome, score: float) -> None:
        self.outlines[place], self.blocks[place], self.rows[place] = genome
        self.scores[place] = score


class Chain(NamedTuple):
    climb: Climb
    trial: Genome
    """The one genome that is ever changed."""
    pool: Pool
    dice: Dice

    @classmethod
    def new(cls, seed: int, number: int, start: Genome | None) -> "Chain":
        first = Genome.empty() if start is None else start
        blocks, _, genes = first.rows.shape
        pool = Pool(
            np.zeros(PLACES, Outline.dtype),
            np.zeros((PLACES, *first.blocks.shape), first.blocks.dtype),
            np.zeros((PLACES, *first.rows.shape), first.rows.dtype),
            np.zeros(PLACES),
        )
        for place in range(PLACES):
            pool.put(place, first, 0.0)
        climb = Climb() if start is None else Climb(patience=tuning.WARM_START_PATIENCE, unscored=True)
        return cls(climb, Genome.empty(blocks, genes), pool, new_dice(seed, number))


@step
def recall(chain: Chain, place: int) -> None:
    """Overwrite the trial with the genome at this place of the pool."""
    pool = chain.pool
    _copy(Genome(pool.outlines[place], pool.blocks[place], pool.rows[place]), chain.trial)


@step
def keep(chain: Chain, place: int, score: float) -> None:
    """Overwrite this place of the pool with the trial."""
    pool = chain.pool
    _copy(chain.trial, Genome(pool.outlines[place], pool.blocks[place], pool.rows[place]))
    pool.scores[place] = score


@step
def _copy(source: Genome, target: Genome) -> None:
    """Overwrite `target` with the blocks in use."""
    old, new = source.outline, target.outline
    new.count, new.loop, new.span = old.count, old.loop, old.span
    new.tail, new.tail_kind, new.tail_size = old.tail, old.tail_kind, old.tail_size
    for number in range(old.count):
        copy_block(source, number, target, number)
