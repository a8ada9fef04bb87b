"""One chain of climbs, as two steps: `propose` an input, and `judge` it by what the scheduler did.

A climb starts from the best of some random inputs at a short horizon, from an earlier climb's result, or from
the scout's input. It takes
every change that is not much worse, and when it stalls, doubles its horizon or ends. Some climbs first reward the
*lag* too: the volume by which the scheduler has fallen behind. Wasted capacity pays only once there is much of it,
so the ratio alone does not lead there.
"""

from typing import NamedTuple

import numpy as np

from agents.hill import genome as genomes
from agents.hill.genome import HEAD, SPAN, copy, lay_out, mutate, randomize, stretch
from agents.hill.rows import Space, below, scaled, uniform
from envs.game.rules import BEAM_WIDTH, NO_CEILING
from envs.model.jobs import Array
from envs.oracle.estimate import estimate
from envs.plumbing.jit import kernel, leaf
from envs.simulation.twins.engine import play

# Places in `pool` and `scores`. SHARED is the best of all chains; the places after it hold earlier climbs' results.
# SCOUTED holds the scout's input if its score is not 0.
TRIAL, CURRENT, PEAK, BEST, SCOUTED, SHARED = range(6)
POOL = SHARED + 9
# Entries of `state`.
SAMPLES, STALLED, PATIENCE, LAG_WEIGHT, WEIGHT, SLACK, CLIMBS, RESCORE, SIGNATURE, LONGEST = range(10)
_SHORTEST_SPAN = 24
_MOST_JOBS = 2_000_000


class Chain(NamedTuple):
    pool: Array
    scores: Array
    state: Array
    rng: Array

    @classmethod
    def new(cls, seed: int, number: int, start: Array | None) -> "Chain":
        pool = np.stack([genomes.blank() if start is None else start] * POOL)
        state = np.zeros(10)
        if start is not None:
            state[[PATIENCE, RESCORE]] = 1000, 1
        return cls(pool, np.zeros(POOL), state, np.random.SeedSequence([seed, number]).generate_state(1, np.uint64))


@leaf
def _restart(space: Space, chain: Chain) -> None:
    pool, scores, state, rng = chain
    if pool[PEAK, 0, HEAD, 1, SPAN] == space.horizon and scores[PEAK] > 0:
        place = SHARED + 1 + below(rng, POOL - SHARED - 1)
        rival = SHARED + 1 + below(rng, POOL - SHARED - 1)
        place = place if scores[place] < scores[rival] else rival
        novel = True
        for other in range(SHARED, POOL):
            novel &= abs(scores[other] - scores[PEAK]) > 0.02 * scores[PEAK]
        if novel:
            copy(pool[PEAK], pool[place])
            scores[place] = scores[PEAK]
    state[CLIMBS] += 1
    state[PATIENCE] = 100 * scaled(rng, min(16, 2 + int(state[CLIMBS]) // 2))
    state[SLACK] = (0.0, 0.002, 0.01, 0.03)[below(rng, 4)]
    state[LAG_WEIGHT] = (0.0, 0.0, 1.0, 4.0)[below(rng, 4)]
    if space.max_size > 1:  # shorter jobs are a smaller space, and quicker to score
        state[LONGEST] = max(2, scaled(rng, space.max_size)) if uniform(rng) < 0.5 else 0
    choice = uniform(rng)
    source = SHARED if choice < 0.2 else SHARED + 1 + below(rng, POOL - SHARED - 1)
    if choice < 0.4 and scores[source] > 0:
        copy(pool[source], pool[CURRENT])
        state[RESCORE] = 1
        return
    span = space.horizon  # early climbs start short, however long the horizon
    while span >= 2 * _SHORTEST_SPAN and (span > 256 * (1 + state[CLIMBS]) or uniform(rng) < 0.7):
        span = (span + 1) // 2
    if choice > 0.65 and scores[SCOUTED]:
        copy(pool[SCOUTED], pool[CURRENT])
        pool[CURRENT, 0, HEAD, 1, SPAN] = span
        scores[SCOUTED], state[RESCORE], state[LAG_WEIGHT] = 0, 1, 1.0 + 3 * below(rng, 2)
        return
    randomize(space, pool[CURRENT], span, rng)
    state[SAMPLES] = scaled(rng, 2 * int(state[PATIENCE]))
    scores[CURRENT] = scores[PEAK] = state[WEIGHT] = 0.0


@leaf
def _next_phase(space: Space, chain: Chain) -> None:
    pool, scores, state, _ = chain
    span = pool[PEAK, 0, HEAD, 1, SPAN]
    state[STALLED] = 0
    if scores[PEAK] == 0 or (span == space.horizon and state[LAG_WEIGHT] == 0):
        _restart(space, chain)
        return
    copy(pool[PEAK], pool[CURRENT])
    if span < space.horizon:
        stretch(pool[CURRENT], min(space.horizon, 2 * span))
    state[LAG_WEIGHT], state[RESCORE] = 0, 1


@leaf
def propose(space: Space, chain: Chain, plan: Array) -> int:
    """Write the next input to `plan`; its length, which is not 0."""
    pool, scores, state, rng = chain
    while True:
        if state[STALLED] >= state[PATIENCE]:
            _next_phase(space, chain)
        longest = int(state[LONGEST]) if state[LONGEST] else space.max_size
        moves = Space(space.needs, space.most, space.servers, space.online, longest, space.horizon)
        copy(pool[CURRENT], pool[TRIAL])
        span = pool[TRIAL, 0, HEAD, 1, SPAN]
        if state[RESCORE]:
            scores[CURRENT] = scores[PEAK] = state[RESCORE] = state[SIGNATURE] = 0
            state[WEIGHT] = np.inf
        elif state[SAMPLES] > 0:
            state[SAMPLES] -= 1
            randomize(moves, pool[TRIAL], span, rng)
        else:
            state[STALLED] += 0.25
            mutate(moves, pool[TRIAL], rng)
            while uniform(rng) < 0.4:
                mutate(moves, pool[TRIAL], rng)
        count = lay_out(space, pool[TRIAL], plan)
        if count and _signature(plan, count) != state[SIGNATURE]:
            # A much heavier input than the current one takes long and seldom wins, so it is tried less often.
            jobs, _, weight = _load(space, plan[:count])
            usual = 2 * state[WEIGHT] + 3 * span * space.max_size
            if jobs <= _MOST_JOBS and (weight <= usual or uniform(rng) < (usual / weight) ** 2):
                return count


@leaf
def _signature(plan: Array, count: int) -> float:
    code = 0
    for row in range(count):
        for column in range(4):
            code = (code + plan[row, column]) * 0x2545F4914F6CDD1D
    return float(code >> 12)


@leaf
def _load(space: Space, plan: Array) -> tuple[int, int, float]:
    """A plan's jobs; the volume that a schedule without waste holds after its last slot; and its weight, which is
    roughly that schedule's backlog, in slots of work, summed over time."""
    jobs = held = slot = 0
    weight = 0.0
    for row in range(len(plan)):
        held = max(0, held - (plan[row, 0] - slot) * space.servers)
        weight += held * (plan[row, 0] - slot)
        held += plan[row, 1] * plan[row, 2] * plan[row, 3]
        jobs += plan[row, 3]
        slot = plan[row, 0]
    return jobs, max(0, held - space.servers), (weight + held * (held / space.servers) / 2) / space.servers


@kernel
def judge(space: Space, chain: Chain, plan: Array, online_flow: float, left: float) -> None:
    """Take or drop the proposed input, given the scheduler's flow time and the volume that it held at the end."""
    pool, scores, state, rng = chain
    span = pool[TRIAL, 0, HEAD, 1, SPAN]
    sampling = state[SAMPLES] > 0
    _, least_left, weight = _load(space, plan)
    lag = max(0.0, left - least_left) / space.servers
    # As if the lag were held through a tail in which the offline schedule holds one job.
    tail = state[LAG_WEIGHT] * span
    gain = online_flow + tail * lag
    wanted = scores[CURRENT] * (1 if sampling else 1 - state[SLACK] * uniform(rng) ** 4)
    ceiling = int(gain / wanted - tail) + 2 if wanted > 0 else NO_CEILING
    offline_flow = estimate(plan, space.servers, BEAM_WIDTH, ceiling)
    if not sampling:
        state[STALLED] += 0.75
    if offline_flow >= ceiling:
        return
    if online_flow / offline_flow > scores[BEST]:
        scores[BEST] = online_flow / offline_flow
        copy(pool[TRIAL], pool[BEST])
    score = gain / (offline_flow + tail)
    if score >= wanted:
        scores[CURRENT], state[SIGNATURE], state[WEIGHT] = score, _signature(plan, len(plan)), weight
        copy(pool[TRIAL], pool[CURRENT])
        if score > scores[PEAK]:
            state[STALLED] = 0 if score > 1.002 * scores[PEAK] else state[STALLED] / 2
            scores[PEAK] = score
            copy(pool[TRIAL], pool[PEAK])


@kernel
def climb(space: Space, chain: Chain, plan: Array, twin: int, evaluations: int, stop: Array) -> int:
    """Run both steps against a compiled scheduler; the evaluations made."""
    for made in range(evaluations):
        if stop[0]:
            return made
        written = plan[: propose(space, chain, plan)]
        flow, left = play(twin, written, space.servers, space.online)
        judge(space, chain, written, float(flow), float(left))
    return evaluations
