"""The kinds of jobs that the dynamic program counts, and the order in which one backlog is easier than another."""

from __future__ import annotations

import functools
import itertools
import math

import numpy as np

from envs.model.jobs import Array

# Columns of `kinds`. LEVEL ranks the kind's volume, need × remaining, among the distinct volumes.
NEED, REMAINING, LEVEL = range(3)
_MOST_UPSETS = 128


@functools.lru_cache(maxsize=256)
def describe(longest: tuple[tuple[int, int], ...]) -> tuple[Array, Array, Array]:
    """`kinds`, `volumes` and `upsets` for jobs of these (need, greatest size), by rising need.

    A kind is a need and a remaining size. Kinds are ordered by need, then size, so that serving a job of kind `d`
    ends it or makes it one of kind `d - 1`.

    Backlog A is *easier* than B if its jobs map one-to-one onto jobs of B that are at least as wide and as long.
    A can then copy any schedule of B, each job taking its image's first slots, and no job waits longer. By Hall's
    theorem the map exists exactly if A has no more jobs than B in each upward closed set of kinds. Where those sets
    are too many, only jobs of equal need are matched, which finds fewer easier pairs and no false one.

    Row `i` of `upsets` is (an earlier row or -1, a kind): set `i` is that row's set and this kind.
    """
    pairs = [(need, size) for need, most in longest for size in range(1, most + 1)]
    volumes = sorted({need * size for need, size in pairs})
    level = {volume: rank for rank, volume in enumerate(volumes)}
    kinds = np.array([(need, size, level[need * size]) for need, size in pairs], dtype=np.int64)
    sizes = max(most for _, most in longest)
    if sizes == 1:
        rows = [(row - 1, len(pairs) - 1 - row) for row in range(len(pairs))]
    elif math.comb(len(longest) + sizes, sizes) <= _MOST_UPSETS:
        rows = _all_upsets(pairs, [need for need, _ in longest], sizes)
    else:
        rows = []
        for kind in reversed(range(len(pairs))):
            continues = kind + 1 < len(pairs) and pairs[kind + 1][0] == pairs[kind][0]
            rows.append((len(rows) - 1 if continues else -1, kind))
    return kinds, np.array(volumes, dtype=np.int64), np.array(rows, dtype=np.int64)


def _all_upsets(pairs: list[tuple[int, int]], needs: list[int], sizes: int) -> list[tuple[int, int]]:
    sets = set()
    for floors in itertools.combinations_with_replacement(range(sizes + 1, 0, -1), len(needs)):
        floor = dict(zip(needs, floors, strict=True))
        sets.add(tuple(kind for kind, (need, size) in enumerate(pairs) if size >= floor[need]))
    ordered = sorted(sets - {()}, key=lambda members: (len(members), members))
    row = {members: index for index, members in enumerate(ordered)}
    # No member of a set lies below its first kind, so the others are an upward closed set too.
    return [(row.get(members[1:], -1), members[0]) for members in ordered]
