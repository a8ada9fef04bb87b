"""Every backlog that the offline schedule can hold within its cap, and the moves between them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from agents.exact.decisions import Queue
from envs.plumbing.native.records import Array

NONE = -1


class TooLarge(Exception):
    """The state space does not fit the budget."""


@dataclass(frozen=True)
class Offline:
    """States are sorted needs, with a slot's arrivals so far; state 0 is empty. Each can be served down to the cap."""

    states: list[Queue]
    added: Array
    """[state, need's number]: the state after that arrival, or NONE if the cap can then not be met."""
    first_rest: Array
    rests: Array
    """`rests[first_rest[s]:first_rest[s + 1]]` are what the maximal packings of `s` leave, within the cap."""
    supersets: list[int]
    """For each state, how many states arrivals can turn it into."""

    @classmethod
    def build(cls, servers: int, needs: Sequence[int], cap: int) -> Offline:
        states: list[Queue] = [()]
        number: dict[Queue, int] = {(): 0}
        added = []
        for state in states:
            row = []
            for need in needs:
                grown = tuple(sorted((*state, need)))
                if grown not in number and sum(grown[: max(0, len(grown) - cap)]) <= servers:
                    number[grown] = len(states)
                    states.append(grown)
                row.append(number.get(grown, NONE))
            added.append(row)
        rests = [[number[rest] for rest in _rests(state, servers, cap)] for state in states]
        first_rest = np.cumsum([0, *map(len, rests)])
        onward = [[1] * (len(needs) + 1) for _ in states]  # [state, c]: reachable by adding needs from the c-th on
        for index in reversed(range(len(states))):
            for c, target in reversed(list(enumerate(added[index]))):
                onward[index][c] = onward[index][c + 1] + (onward[target][c] if target != NONE else 0)
        supersets = [row[0] for row in onward]
        return cls(states, np.array(added, np.int32), first_rest, np.concatenate(rests).astype(np.int32), supersets)

    def orderings(self) -> int:
        """The number of sequences of arrivals that the first slot allows."""
        return sum(
            math.factorial(len(state)) // math.prod(map(math.factorial, Counter(state).values()))
            for state in self.states
        )


def count_states(servers: int, needs: Sequence[int], cap: int) -> float:
    """The number of `Offline` states without listing them."""
    ways = np.zeros(servers + 1)
    ways[0] = 1
    # A state of `cap` jobs or more is its `cap` widest, of which the narrowest has some need, and a packing below that.
    total, tops = 0.0, np.ones(cap + 1)
    widest = []
    for _ in needs:
        widest.append(tops[cap - 1] if cap else 0.0)
        short, tops = tops[:cap].sum(), np.cumsum(tops)
    for need, top in zip(needs, reversed(widest), strict=True):
        for volume in range(need, servers + 1):
            ways[volume] += ways[volume - need]
        total += top * ways.sum()
        if total > 1e15:
            break
    return float(total + short if cap else ways.sum())


def _rests(state: Queue, servers: int, cap: int) -> Iterator[Queue]:
    """Leaving out a job that fits never helps: serving it leaves a subset, which can copy any later schedule."""
    choices: list[tuple[int, Queue, int]] = [(len(state), (), sum(state))]  # more are left out from the first `below`
    while choices:
        below, rest, load = choices.pop()
        if load <= servers:
            if not rest or load + rest[0] > servers:
                yield rest
        elif len(rest) < cap:
            lasts = (place for place in range(below) if place == below - 1 or state[place] != state[place + 1])
            choices += [(place, (state[place], *rest), load - state[place]) for place in lasts]
