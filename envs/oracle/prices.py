"""A strong lower bound on the waiting still to come, by Lagrangian decomposition.

Give each need a price p(t, x) for serving x of its jobs in slot t. A schedule's waiting is unchanged if every need
pays its prices and every slot refunds them. Now let each need plan alone, ignoring the servers, and let each slot
refund as much as any packing can: the sum can only be lower. So *any* prices give a lower bound, for every backlog
and slot at once. Unlike the fluid bound, it knows that a wide job shuts the narrow ones out.

`tune` looks for good prices: coordinate ascent on the bound with minima softened by a falling temperature. The bound
itself is computed with true minima, so its validity does not depend on how well the tuning went.
"""

import math
from typing import NamedTuple

import numpy as np

from envs.model.jobs import Array
from envs.oracle.chains import FIRST_KIND, FIRST_PRICE, FIRST_STATE, SERVED, TARGET, WAITED, WIDTH, Chains
from envs.plumbing.jit import kernel, leaf

_FAR = 1e15
_OVERSHOOT = 1.5
_WORST_GAP = 1e4


class Guide(NamedTuple):
    """A bound on the waiting from a slot on: the sum over needs of `values[slot - start, state before the slot]`."""

    start: int
    values: Array
    spans: Array
    added: Array


NO_GUIDE = Guide(0, np.empty((0, 0)), np.empty((0, 4), np.int64), np.empty((0, 1), np.int64))


@leaf
def rounded_up(bound: float) -> int:
    """Waiting is whole, so a bound may be rounded up, once it is safely below its rounding errors."""
    return math.ceil(bound * (1 - 1e-9) - 1e-4)


@leaf
def look_up(guide: Guide, backlog: Array, t: int) -> float:
    if t - guide.start >= len(guide.values):
        return 0.0
    total = 0.0
    for c in range(len(guide.spans) - 1):
        state = _add(guide.spans, guide.added, c, guide.spans[c, FIRST_STATE], backlog)
        total += guide.values[t - guide.start, state]
    return total


@leaf
def _add(spans: Array, added: Array, c: int, state: int, counts: Array) -> int:
    """The state of need `c` after these counts of jobs, by kind, arrive."""
    first, last = spans[c, FIRST_KIND], spans[c + 1, FIRST_KIND]
    if last == first + 1:
        return min(state + counts[first], spans[c + 1, FIRST_STATE] - 1)
    for d in range(first, last):
        for _ in range(counts[d]):
            state = added[state, d - first]
    return state


@leaf
def _soft(a: float, b: float, heat: float) -> float:
    """The minimum if `heat` is 0; otherwise close to -heat · log(exp(-a/heat) + exp(-b/heat))."""
    near = 4 * heat - abs(a - b)
    if near <= 0:
        return min(a, b)
    near /= heat
    return min(a, b) - heat * near * near * near * (1 / 96)


@kernel
def held_states(chains: Chains, arrivals: Array, start: int, slots: int) -> Array:
    """[slot - start, state]: the state once that slot's jobs have arrived."""
    held = np.empty((slots, len(chains.added)), np.int32)
    for t in range(slots):
        for c in range(len(chains.spans) - 1):
            for state in range(chains.spans[c, FIRST_STATE], chains.spans[c + 1, FIRST_STATE]):
                held[t, state] = state
                if start + t < len(arrivals):
                    held[t, state] = _add(chains.spans, chains.added, c, state, arrivals[start + t])
    return held


@leaf
def _plan_back(chains: Chains, held: Array, prices: Array, heat: float, values: Array, reached: Array) -> None:
    """Fill `values[t, state]`: what a need pays from slot `t` on, planning alone. Unreached states may be skipped."""
    spans, edges = chains.spans, chains.edges
    values[len(held)] = 0.0
    for t in range(len(held) - 1, -1, -1):
        for c in range(len(spans) - 1):
            for state in range(spans[c, FIRST_STATE], spans[c + 1, FIRST_STATE]):
                best = _FAR
                if reached[t, state]:
                    for e in range(chains.first_edge[held[t, state]], chains.first_edge[held[t, state] + 1]):
                        price = prices[t, spans[c, FIRST_PRICE] + edges[e, SERVED]]
                        best = _soft(best, edges[e, WAITED] + price + values[t + 1, edges[e, TARGET]], heat)
                values[t, state] = best


@leaf
def _refunds(chains: Chains, prices: Array, heat: float, packed: Array) -> None:
    """Fill `packed[c, room]`: minus the greatest refund to the needs below `c` within `room`."""
    spans = chains.spans
    packed[0] = 0.0
    for c in range(len(spans) - 1):
        first = spans[c, FIRST_PRICE]
        packed[c + 1] = _FAR
        for x in range(spans[c + 1, FIRST_PRICE] - first):
            if prices[first + x] > -_WORST_GAP / 4 or heat == 0 or x == 0:
                used = x * spans[c, WIDTH]
                for room in range(used, chains.capacity + 1):
                    packed[c + 1, room] = _soft(packed[c + 1, room], packed[c, room - used] - prices[first + x], heat)


@leaf
def _balance(chains: Chains, wishes: Array, prices: Array, heat: float, packed: Array, wider: Array) -> None:
    """Move one slot's prices, widest need first, until each need and the slot rank its choices alike."""
    spans, capacity = chains.spans, chains.capacity
    _refunds(chains, prices, heat, packed)
    before, after = wider[0], wider[1]  # by room left: minus the refund to the wider needs
    before[:] = _FAR
    before[capacity] = 0.0
    for c in range(len(spans) - 2, -1, -1):
        first, last, width = spans[c, FIRST_PRICE], spans[c + 1, FIRST_PRICE], spans[c, WIDTH]
        least = _FAR
        for i in range(first, last):
            least = min(least, wishes[i])
        after[:] = _FAR
        origin = 0.0
        for x in range(last - first):
            if x and wishes[first + x] >= _FAR / 2:
                prices[first + x] = -_WORST_GAP
                continue
            others = _FAR
            for room in range(x * width, capacity + 1):
                if before[room] < _FAR:
                    others = _soft(others, before[room] + packed[c, room - x * width], heat)
            goal = (others - min(wishes[first + x] - least, _WORST_GAP)) / 2
            if x == 0:
                origin = goal
            prices[first + x] += _OVERSHOOT * (goal - origin - prices[first + x])
            for room in range(x * width, capacity + 1):
                if before[room] < _FAR:
                    after[room - x * width] = _soft(after[room - x * width], before[room] - prices[first + x], heat)
        before, after = after, before


@kernel
def tune(chains: Chains, held: Array, prices: Array, heats: Array, control: Array) -> Array:
    """Improve `prices` in one pass over the slots for each temperature; the values of their `Guide`."""
    spans, edges, slots, states = chains.spans, chains.edges, len(held), len(chains.added)
    values, reached = np.empty((slots + 1, states)), np.ones((slots + 1, states), np.bool_)
    paid, following, wishes = np.empty(states), np.empty(states), np.empty(prices.shape[1])
    packed, wider = np.empty((len(spans), chains.capacity + 1)), np.empty((2, chains.capacity + 1))
    for heat in heats:
        _plan_back(chains, held, prices, heat, values, reached)
        paid[:] = _FAR
        for c in range(len(spans) - 1):
            paid[spans[c, FIRST_STATE]] = 0.0
        for t in range(slots):
            if control[1]:
                return values[:0]
            wishes[:] = _FAR
            for c in range(len(spans) - 1):
                for state in range(spans[c, FIRST_STATE], spans[c + 1, FIRST_STATE]):
                    reached[t, state] = paid[state] < _FAR
                    if reached[t, state]:
                        for e in range(chains.first_edge[held[t, state]], chains.first_edge[held[t, state] + 1]):
                            i = spans[c, FIRST_PRICE] + edges[e, SERVED]
                            total = paid[state] + edges[e, WAITED] + values[t + 1, edges[e, TARGET]]
                            wishes[i] = _soft(wishes[i], total, heat)
            _balance(chains, wishes, prices[t], heat, packed, wider)
            following[:] = _FAR
            for c in range(len(spans) - 1):
                for state in range(spans[c, FIRST_STATE], spans[c + 1, FIRST_STATE]):
                    if reached[t, state]:
                        for e in range(chains.first_edge[held[t, state]], chains.first_edge[held[t, state] + 1]):
                            total = paid[state] + edges[e, WAITED] + prices[t, spans[c, FIRST_PRICE] + edges[e, SERVED]]
                            following[edges[e, TARGET]] = _soft(following[edges[e, TARGET]], total, heat)
            paid, following = following, paid
    reached[:] = True
    _plan_back(chains, held, prices, 0.0, values, reached)
    refunded = 0.0
    for t in range(slots - 1, -1, -1):
        _refunds(chains, prices[t], 0.0, packed)
        refunded += packed[len(spans) - 1, chains.capacity]
        for state in range(spans[1, FIRST_STATE]):
            values[t, state] += refunded
    return values
