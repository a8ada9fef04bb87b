"""Drops each backlog for which an easier one costs no more. `kinds.describe` argues that this is safe."""

import numpy as np

from envs.model.jobs import Array
from envs.plumbing.jit import kernel, leaf

_BLOCK = 256
_PLAIN_UP_TO = 96
INDEX_WORDS = 3
"""The entry of `control` that limits the index. A larger one is not built, and states are compared in pairs."""


@leaf
def measure(backlog: Array, upsets: Array, out: Array) -> int:
    """Write the number of jobs in each upward closed set; their sum, which is smaller for an easier backlog."""
    total = 0
    for i in range(len(upsets)):
        out[i] = backlog[upsets[i, 1]] + (out[upsets[i, 0]] if upsets[i, 0] >= 0 else 0)
        total += out[i]
    return total


@leaf
def sort_by(order: Array, count: int, keys: Array) -> None:
    """Shell-sort the first `count` entries of `order` by `keys`, in place and with no allocation."""
    gap = 1
    while gap < count // 4:
        gap = gap * 9 // 4 + 1
    while gap > 0:
        for i in range(gap, count):
            entry = order[i]
            j = i
            while j >= gap and keys[order[j - gap]] > keys[entry]:
                order[j] = order[j - gap]
                j -= gap
            order[j] = entry
        gap = 1 if 1 < gap < 4 else gap * 4 // 9


@leaf
def _plain(marks: Array, order: Array, count: int, control: Array) -> int:
    kept = 0
    for position in range(count):
        state = order[position]
        dominated = False
        for earlier in range(kept - 1, -1, -1):
            other = order[earlier]
            dominated = True
            for i in range(marks.shape[1]):
                if marks[other, i] > marks[state, i]:
                    dominated = False
                    break
            if dominated:
                break
        if not dominated:
            order[kept] = state
            kept += 1
        control[0] -= kept // 32
        if control[0] < 0 or control[1]:
            return -1
    return kept


@leaf
def _indexed(marks: Array, order: Array, count: int, first: Array, last: Array, index: Array, control: Array) -> int:
    """Bit `j` of row `first[i] + v` says that kept state `j` has at most `v` jobs in set `i`; a query is an AND."""
    kept = 0
    sets = marks.shape[1]
    for position in range(count):
        state = order[position]
        dominated = False
        block = (kept + _BLOCK - 1) // _BLOCK
        control[0] -= block // 8
        if control[0] < 0 or control[1]:
            return -1
        while block > 0 and not dominated:
            block -= 1
            a = b = c = d = -1
            for i in range(sets):
                row = first[i] + marks[state, i]
                a &= index[block, row, 0]
                b &= index[block, row, 1]
                c &= index[block, row, 2]
                d &= index[block, row, 3]
                if i & 7 == 7 and a | b | c | d == 0:
                    break
            dominated = a | b | c | d != 0
        if not dominated:
            block, word, bit = kept // _BLOCK, kept % _BLOCK // 64, 1 << kept % 64
            if kept % _BLOCK == 0:
                index[block] = 0
            for i in range(sets):
                for row in range(first[i] + marks[state, i], last[i]):
                    index[block, row, word] |= bit
            order[kept] = state
            kept += 1
    return kept


@kernel
def undominated(marks: Array, order: Array, count: int, control: Array) -> int:
    """Move the undominated of `order[:count]`, sorted by rising cost, to its front; their number, or -1 if stopped."""
    if count > _PLAIN_UP_TO:
        sets = marks.shape[1]
        first, last = np.full(sets, 1 << 62, np.int64), np.zeros(sets, np.int64)
        for position in range(count):
            for i in range(sets):
                first[i] = min(first[i], marks[order[position], i])
                last[i] = max(last[i], marks[order[position], i])
        rows = 0
        for i in range(sets):
            span = last[i] - first[i] + 1
            first[i] = rows - first[i]
            rows += span
            last[i] = rows
        blocks = count // _BLOCK + 1
        if blocks * rows * 4 <= control[INDEX_WORDS]:
            return _indexed(marks, order, count, first, last, np.empty((blocks, rows, 4), np.int64), control)
    return _plain(marks, order, count, control)
