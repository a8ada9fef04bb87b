"""Sets up the price bound of `prices` for one segment, within the budget."""

from __future__ import annotations

import numpy as np

from envs.model.jobs import Array
from envs.oracle import chains, prices
from envs.oracle.frontier import BYTES, WORK, Problem
from envs.oracle.kinds import NEED, REMAINING
from envs.oracle.prices import NO_GUIDE, Guide

_MOST_CAPACITY = 1024
_LONGEST_BY_NEED, _LONGEST_BY_JOB = 12, 64
_FEWEST_PASSES, _JOB_PASSES = 30, 100
_MOST_JOB_CELLS = 1_000_000
LONG_SEGMENT = 120
"""Slots from which a segment with sizes is likely to overflow the graphs of `by_need`."""


def by_need(problem: Problem, takes: Array, start: int, end: int, passes: int, control: Array) -> Guide:
    """A bound for every backlog in these slots, with one graph for each need; NO_GUIDE if it would cost too much."""
    needs, sizes = problem.kinds[:, NEED], problem.kinds[:, REMAINING]
    if sizes.max() > _LONGEST_BY_NEED:
        return NO_GUIDE
    arriving = np.add.reduceat(problem.arrivals[start:end], np.flatnonzero(sizes == 1), axis=1)
    peaks = np.cumsum(arriving - takes[start : start + len(arriving), sizes == 1], axis=0).max(axis=0)
    # A need that overflows its graph saves the slots of its volume, so overflowing must cost more than that.
    jobs = arriving.sum(axis=0)
    room = np.minimum(jobs + 1, 2 * peaks + 8 + 3 * jobs * needs[sizes == 1] * sizes.max() // (2 * problem.servers))
    graphs = chains.build(problem.kinds, problem.servers, room)
    return _tuned(graphs, problem.arrivals[start:], start, length(problem, start, end), passes, control)


def by_job(problem: Problem, start: int, end: int, control: Array) -> int:
    """A bound on the segment's waiting, with one graph for each job. It guides no sweep, but nothing overflows."""
    arriving, slots = problem.arrivals[start:end], length(problem, start, end)
    if problem.kinds[:, REMAINING].max() > _LONGEST_BY_JOB or not 0 < int(arriving.sum()) * slots <= _MOST_JOB_CELLS:
        return 0
    when, kind = (np.repeat(index, arriving[arriving > 0]) for index in np.nonzero(arriving))
    needs, sizes = problem.kinds[kind, NEED], problem.kinds[kind, REMAINING]
    ends = np.cumsum(sizes)
    kinds = np.c_[np.repeat(needs, sizes), np.arange(ends[-1]) + 1 - np.repeat(ends - sizes, sizes)]
    arrivals = np.zeros((len(arriving), len(kinds)), np.int32)
    arrivals[when, ends - 1] = 1
    graphs = chains.build(kinds, problem.servers, np.ones_like(sizes))
    return from_empty(_tuned(graphs, arrivals, start, slots, _JOB_PASSES, control))


def length(problem: Problem, start: int, end: int) -> int:
    """The slots to price. Leaving later ones out only lowers the bound."""
    return min(end, problem.fluid.shape[2] + 2 * int(problem.kinds[:, REMAINING].max())) - start


def from_empty(guide: Guide) -> int:
    """The guide's bound on its whole segment."""
    if not len(guide.values):
        return 0
    return prices.rounded_up(guide.values[0, guide.spans[:-1, chains.FIRST_STATE]].sum())


def _tuned(graphs: chains.Chains, arrivals: Array, start: int, slots: int, passes: int, control: Array) -> Guide:
    choices = int(graphs.spans[-1, chains.FIRST_PRICE])
    cost = slots * (len(graphs.edges) + graphs.capacity * (choices // 8 + 4 * len(graphs.spans))) // 40
    passes = min(passes, int(control[WORK]) // (2 * cost + 1))
    too_large = graphs.capacity > _MOST_CAPACITY or 16 * slots * len(graphs.added) > control[BYTES] // 4
    if passes < _FEWEST_PASSES or too_large:
        return NO_GUIDE
    control[WORK] -= passes * cost
    held = prices.held_states(graphs, arrivals, 0, slots)
    heats = np.geomspace(1 + slots / 10, 0.05, passes)  # prices grow with the length of the busy period
    tariff = np.zeros((slots, choices))
    values = prices.tune(graphs, held, tariff, heats, control)
    precise = np.abs(tariff).max() * slots * len(graphs.spans) < 1e10  # rounding stays below the bound's margin
    return Guide(start, values, graphs.spans, graphs.added) if precise else NO_GUIDE
