"""Simplifies an input for as long as it keeps some property, such as a high ratio or being a counterexample.

The method is delta debugging (A. Zeller and R. Hildebrandt, "Simplifying and isolating failure-inducing input", 2002),
organised in passes as in the shrinker of the Hypothesis library. A *pass* lists edits of one kind for the current
input. An edit is accepted if the edited input has a lower *complexity* and still has the property. Because the
complexity only falls, no input is accepted twice. The passes are repeated until none of them has an edit to accept, so
the result is a local minimum, which need not be the simplest input of all.

`run_passes` is the engine. Its users come with their own passes and measure of complexity:

- `shrink`, below, edits the blocks of a long input, to make its description short. `adversary explain` uses it.
- `agents.falsify.minimize` edits the single jobs of a small counterexample, with `job_passes`.
- `agents.stalls` drops ranges of jobs from an input on which a scheduler stalls, and then uses `job_passes` too.

For example, take an input of 40 slots in each of which jobs of needs 1, 2 and 4 arrive, and the property "at least 5
jobs have need 4". `shrink` drops the needs 1 and 2, and then shortens the one block that is left to 5 slots.

To add a pass, write a generator like those below and put it in the list. It need not check that its edits are simpler.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from envs.model.blocks import Block, SlotArrivals, compress, expand
from envs.model.jobs import Instance
from envs.support.cancellation import CancelToken

Edit = Callable[[], Instance]
"""Builds the edited input. That is put off until it is needed, so that a pass can be resumed cheaply in the middle."""
ShrinkPass = Callable[[Instance], Iterator[Edit]]
Complexity = tuple[float, ...]
"""Compared lexicographically. Lower is simpler."""

_EDITS_RETRIED = 2
"""An accepted edit shifts the others in its pass's list, so the pass resumes this many before the accepted one."""
_MAX_FILLED_SLOTS_PER_JOB = 4
"""No pattern of arrivals is spread over more slots than this times the number of jobs, as idle gaps can be huge."""
_IDLE: tuple[SlotArrivals, ...] = ((),)
"""The rows of a block in which nothing arrives."""


def run_passes(
    instance: Instance,
    passes: Sequence[ShrinkPass],
    complexity: Callable[[Instance], Complexity],
    has_property: Callable[[Instance], bool],
    token: CancelToken,
    restart: bool = False,
) -> Instance:
    """Return the last input that was accepted, or `instance` if none was. A cancelled token ends the work early.

    `has_property` may be slow. It is called only for an input that is not empty, is simpler than the current one and
    has not been tried before. Whenever it returns true, that input is accepted.

    By default a pass goes on after an accepted edit, which saves trying its earlier edits again each time. With
    `restart`, the work goes back to the first edit of the first pass, so earlier edits always have priority.
    """
    current_complexity = complexity(instance)
    tried = {hash(instance)}

    def accept_next_edit(shrink_pass: ShrinkPass, first_index: int) -> int | None:
        """Accept the pass's first good edit from `first_index` on, and return its index; None if there is none."""
        nonlocal instance, current_complexity
        if token.cancelled:
            return None
        for index, edit in enumerate(shrink_pass(instance)):
            if index < first_index:
                continue
            if token.cancelled:
                return None
            candidate = edit()
            if not len(candidate) or hash(candidate) in tried:
                continue
            tried.add(hash(candidate))
            candidate_complexity = complexity(candidate)
            if candidate_complexity < current_complexity and has_property(candidate):
                instance, current_complexity = candidate, candidate_complexity
                return index
        return None

    def run_round() -> bool:
        """Go through the passes once, and return whether an edit was accepted."""
        improved = False
        for shrink_pass in passes:
            first_index = 0
            while (index := accept_next_edit(shrink_pass, first_index)) is not None:
                if restart:
                    return True
                improved = True
                first_index = max(0, index - _EDITS_RETRIED)
        return improved

    while run_round():
        pass
    return instance


def shrink(instance: Instance, has_property: Callable[[Instance], bool], token: CancelToken) -> Instance:
    """Shorten the input's description as blocks. See `run_passes` for the result and the calls of `has_property`."""
    passes = (_edit_whole_input, _delete_blocks, _merge_blocks, _shorten_blocks, _simplify_rows)
    return run_passes(instance, passes, description_complexity, has_property, token)


def description_complexity(instance: Instance) -> Complexity:
    """Measure how hard an input is to read when it is written as blocks.

    The first number counts the blocks, their rows with arrivals and the batches in those. Doubling the input's jobs
    and slots adds 1 to it. Ties are broken by the total size, and then by the number of rows that are not sorted.
    """
    blocks = compress(instance)
    rows = [row for block in blocks for row in block.rows if row]
    items = len(blocks) + sum(1 + len(row) for row in rows)
    unsorted_rows = sum(row != tuple(sorted(row)) for row in rows)
    return items + math.log2(instance.horizon + len(instance)), int(instance.sizes.sum()), unsorted_rows


def _edit_whole_input(instance: Instance) -> Iterator[Edit]:
    """Cut long idle gaps; sort the jobs of each slot; set all sizes to 1; or drop all jobs of one need."""
    servers, job_count = instance.servers, len(instance)
    with_short_gaps = [
        block if any(block.rows) else block._replace(length=min(block.length, job_count))
        for block in compress(instance)
    ]
    yield functools.partial(expand, servers, with_short_gaps)
    yield instance.narrow_first
    yield lambda: Instance(servers, np.c_[instance.arrivals, instance.needs, np.ones(job_count, np.int64)])
    for need in np.unique(instance.needs).tolist():
        yield functools.partial(_without_need, instance, need)


def _without_need(instance: Instance, need: int) -> Instance:
    return Instance(instance.servers, instance.table[instance.needs != need])


def _delete_blocks(instance: Instance) -> Iterator[Edit]:
    """Delete a range of blocks, so that the later ones move forward in time."""
    blocks = compress(instance)
    for start, end in halving_ranges(len(blocks)):
        yield _replace_blocks(instance, blocks, start, end, [])


def _merge_blocks(instance: Instance) -> Iterator[Edit]:
    """Replace a range of blocks by one block of the same total length, or let the block before them run on.

    The new block takes its rows from a neighbour, from the range's longest block or from the input's longest block
    with arrivals, or it is idle.
    """
    blocks = compress(instance)
    longest_with_arrivals = max(blocks, key=lambda block: block.length if any(block.rows) else 0)
    for start, end in [(0, len(blocks)), *halving_ranges(len(blocks))]:
        length = sum(block.length for block in blocks[start:end])
        may_fill = length <= _MAX_FILLED_SLOTS_PER_JOB * len(instance)
        neighbours = [blocks[index] for index in (start - 1, end) if 0 <= index < len(blocks)]
        longest_in_range = max(blocks[start:end], key=lambda block: block.length)
        patterns = [block.rows for block in (*neighbours, longest_in_range, longest_with_arrivals)]
        for rows in dict.fromkeys([*patterns, _IDLE]):
            if may_fill or not any(rows):
                yield _replace_blocks(instance, blocks, start, end, [Block(length, rows)])
        if start > 0:
            previous = blocks[start - 1]
            if may_fill or not any(previous.rows):
                extended = previous._replace(length=previous.length + length)
                yield _replace_blocks(instance, blocks, start - 1, end, [extended])


def _shorten_blocks(instance: Instance) -> Iterator[Edit]:
    """Take half of a block's repetitions away, or a quarter, and so on down to one."""
    blocks = compress(instance)
    for index, block in enumerate(blocks):
        period = len(block.rows)
        removed = block.length // period // 2
        while removed > 0:
            shorter = block._replace(length=block.length - removed * period)
            yield _replace_blocks(instance, blocks, index, index + 1, [shorter])
            removed //= 2


def _simplify_rows(instance: Instance) -> Iterator[Edit]:
    """Simplify one row of a block; keep only that row; or delete it. The block keeps its length."""
    blocks = compress(instance)
    for block_index, (length, rows) in enumerate(blocks):
        for row_index, row in enumerate(rows):
            before, after = rows[:row_index], rows[row_index + 1 :]
            patterns = [(*before, simpler, *after) for simpler in _simpler_rows(row)]
            if len(rows) > 1:
                patterns += [(row,), before + after]
            for pattern in patterns:
                yield _replace_blocks(instance, blocks, block_index, block_index + 1, [Block(length, pattern)])


def _simpler_rows(row: SlotArrivals) -> Iterator[SlotArrivals]:
    """Yield the row sorted; with fewer or shorter jobs in one batch; or with one batch merged into another."""
    yield tuple(sorted(row))
    for index, (need, size, count) in enumerate(row):
        reductions = [(size, 0), (size, count // 2), (size, count - 1), (1, count), (max(1, size - 1), count)]
        for new_size, new_count in dict.fromkeys(reductions):
            replacement = [(need, new_size, new_count)] if new_count > 0 else []
            yield (*row[:index], *replacement, *row[index + 1 :])
        for other_index, (other_need, other_size, other_count) in enumerate(row):
            if other_index != index and need * count % other_need == 0:  # the row keeps its total need
                merged = list(row)
                merged[other_index] = (other_need, other_size, other_count + need * count // other_need)
                del merged[index]
                yield tuple(merged)


def halving_ranges(count: int) -> Iterator[tuple[int, int]]:
    """Yield (start, end) for the halves of `range(count)`, then for its quarters, and so on down to single items."""
    width = count
    while width > 1:
        width = (width + 1) // 2
        for start in range(0, count, width):
            yield start, min(count, start + width)


def _replace_blocks(instance: Instance, blocks: list[Block], start: int, end: int, new_blocks: list[Block]) -> Edit:
    return lambda: expand(instance.servers, blocks[:start] + new_blocks + blocks[end:])


def job_passes(needs: Sequence[int]) -> list[ShrinkPass]:
    """The passes for a small input: drop one job, move all jobs a slot earlier, or make one job smaller or earlier."""
    return [_drop_a_job, _shift_all_jobs_earlier, functools.partial(_reduce_a_job, needs)]


def _drop_a_job(instance: Instance) -> Iterator[Edit]:
    jobs = instance.jobs
    for index in range(len(jobs)):
        yield functools.partial(Instance, instance.servers, jobs[:index] + jobs[index + 1 :])


def _shift_all_jobs_earlier(instance: Instance) -> Iterator[Edit]:
    if instance.arrivals[0] > 1:
        yield lambda: Instance(instance.servers, [(arrival - 1, need, size) for arrival, need, size in instance.jobs])


def _reduce_a_job(needs: Sequence[int], instance: Instance) -> Iterator[Edit]:
    """Give one job a lower one of `needs`, a lower size, or the previous slot as its arrival."""
    jobs = instance.jobs
    for index, (arrival, need, size) in enumerate(jobs):
        replacements = [[arrival, lower_need, size] for lower_need in needs if lower_need < need]
        replacements += [[arrival, need, lower_size] for lower_size in range(1, size)]
        if arrival > 1:
            replacements.append([arrival - 1, need, size])
        for job in replacements:
            yield functools.partial(Instance, instance.servers, [*jobs[:index], job, *jobs[index + 1 :]])
