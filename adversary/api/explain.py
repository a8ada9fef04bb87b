"""`explain`: the simplest input that keeps a ratio, how the ratio grows, and where the scheduler goes wrong."""

from __future__ import annotations

import dataclasses
import functools
import numbers
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from adversary import arguments, audit, interrupts, scoring, text
from adversary.api.replay import Source, replay
from adversary.formats import files
from adversary.formats.files import PathLike
from adversary.loading import SchedulerLike
from adversary.result import Result
from agents.search import Progress, Reporter
from agents.shrink import shrink
from envs.model.blocks import Block, Row, compress, expand
from envs.model.jobs import Instance
from envs.model.schedule import Schedule
from envs.oracle.estimate import estimate
from envs.plumbing.clock import INTERRUPT, Deadline
from envs.plumbing.errors import InputError
from envs.simulation.online import simulate

_TRIAL_WORK = 300_000
_MOST_STRETCHED_JOBS = 100_000


class Departure(NamedTuple):
    """The first slot in which the two schedules serve different jobs, each as (need, remaining size, count)."""

    slot: int
    waiting: Row
    online: Row
    offline: Row

    def __str__(self) -> str:
        waiting, online, offline = (text.row_text(row, "remaining") for row in self[1:])
        return (
            f"First departure, in slot {self.slot}:\n  both hold         {waiting}\n"
            f"  scheduler serves  {online}\n  offline serves    {offline}"
        )


def first_departure(result: Result) -> Departure | None:
    """Jobs of equal need and remaining size count as the same."""
    online, offline = _services(result._online), _services(result._offline.schedule)
    differing = np.flatnonzero((online != offline).any(axis=1))
    if not len(differing):
        return None
    slot = int(min(online[differing[0], 0], offline[differing[0], 0]))
    table = result.instance.table
    done = np.bincount(result._online.owners[result._online.slots < slot], minlength=len(table))
    waiting = np.c_[table[:, 1], table[:, 2] - done][(table[:, 0] <= slot) & (done < table[:, 2])]
    rows = (waiting, online[online[:, 0] == slot, 1:], offline[offline[:, 0] == slot, 1:])
    return Departure(slot, *map(_as_row, rows))


def _as_row(jobs: np.ndarray) -> Row:
    return tuple((need, size, count) for (need, size), count in sorted(Counter(map(tuple, jobs.tolist())).items()))


def _services(schedule: Schedule) -> np.ndarray:
    """Every (slot, need, remaining size) served, in order."""
    _, needs, sizes = schedule.instance.table.T
    owners = schedule.owners
    services = np.c_[schedule.slots, needs[owners], np.cumsum(sizes)[owners] - np.arange(len(owners))]
    return services[np.lexsort(services.T[::-1])]


@dataclass(frozen=True, repr=False)
class Explanation:
    original: Result
    simplest: Result
    stretched: list[tuple[int, Fraction]]
    """The ratio, never overstated, when a repeating block lasts so many slots."""
    departure: Departure | None
    interrupted: bool
    _stretched_from: int

    def to_dict(self) -> dict[str, Any]:
        """The simplest input's figures, and the explanation."""
        return {
            **self.simplest.to_dict(),
            "original_ratio": float(self.original.ratio),
            "original_job_count": len(self.original.instance),
            "description": text.describe(self.simplest.instance, most=100),
            "stretched": [(slots, float(ratio)) for slots, ratio in self.stretched],
            "departure": self.departure and self.departure._asdict(),
        }

    def __str__(self) -> str:
        before, after = self.original, self.simplest
        lines = [f"{after.title}: {after.headline}"]
        if not after.repeatable:
            lines.append(
                f"The input is left as it is, with {len(before.instance):,} jobs: no two runs can be compared."
            )
        elif after.instance == before.instance:
            lines.append(f"No simpler input was found than the original's {len(before.instance):,} jobs:")
        else:
            sizes = f"{len(before.instance):,} jobs at ratio {text.down(before.ratio)} to {len(after.instance):,}"
            lines.append(f"Simplified from {sizes}:")
        lines += [f"  {line}" for line in text.describe(after.instance, most=20)]
        if self.stretched:
            lines.append(f"Stretching the block that starts in slot {self._stretched_from}:")
            rows = [(slots, text.down(ratio)) for slots, ratio in self.stretched]
            lines += [f"  {line}" for line in text.table(("its slots", "ratio at least"), rows, ()).split("\n")]
        return "\n".join([*lines, str(self.departure or "The scheduler never departs from the offline schedule.")])

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        from adversary.report.output import notebook_html

        return notebook_html(str(self), self.simplest.plot())


def explain(
    source: Source,
    scheduler: SchedulerLike | None = None,
    *,
    keep: float = 1.0,
    seconds: float = 10,
    out: PathLike | None = None,
    progress: Reporter | None = None,
) -> Explanation:
    """Shrink an input for up to `seconds`, keeping the share `keep` of its ratio, and say why it is bad.

    The simpler witness goes to `out`, if given, which may not be the original's file.
    """
    arguments.require_seconds(seconds)
    report = arguments.reporter(progress)
    if not isinstance(keep, numbers.Real) or not 0 < keep <= 1:
        raise InputError(f"the share of the ratio to keep must be above 0 and at most 1, not {keep!r}")
    if out is not None:
        files.require_other(out, "" if isinstance(source, Result | Instance) else source)
    deadline = Deadline(seconds)
    if isinstance(source, Result) and scheduler is None:
        original = source
        audit.warn(original._caveat)
    else:
        original = replay(source, scheduler, seconds=seconds / 4, progress=report)[0]
    cut_short = original.interrupted and original is not source
    with interrupts.graceful() as pressed:
        # Luck would decide which inputs keep the ratio of a scheduler that does not repeat itself.
        comparable = original.repeatable and not cut_short
        simplest = _shrink(original, original.ratio * Fraction(str(keep)), deadline, report) if comparable else original
        INTERRUPT.clear()
        if out is not None:
            simplest.save(out)
        stretching = comparable and not pressed.is_set()
        start, stretched = _stretch(simplest, Deadline(max(1.0, seconds / 4))) if stretching else (0, [])
    return Explanation(original, simplest, stretched, first_departure(simplest), cut_short or pressed.is_set(), start)


def _rescore(like: Result, instance: Instance, **options: object) -> Result:
    return scoring.score(like._scheduler, instance, like.online_servers, **options)


def _shrink(original: Result, target: Fraction, deadline: Deadline, report: Reporter) -> Result:
    best = original
    seeds = scoring.fresh_seeds(0, 6, 20)

    def keeps(instance: Instance) -> bool:
        nonlocal best
        report(Progress(f"{len(best.instance):,} jobs left", min(1.0, deadline.elapsed / deadline.seconds)))
        if instance.horizon <= 100_000 and not original._expected:  # most trials fail, and the estimate is quick
            ceiling = int(1.05 * simulate(original._scheduler, instance, original.online_servers).flow / target) + 2
            if estimate(instance.plan(), instance.servers, 8, ceiling) == ceiling:
                return False
        result = _rescore(original, instance, work=_TRIAL_WORK, seeds=seeds)
        best = result if result.ratio >= target else best
        return best is result

    shrink(original.instance, keeps, deadline)
    if best is original:
        return original
    # Scored again in full, and for a randomized scheduler on seeds that did not steer the shrinking.
    best = _rescore(best, best.instance, seconds=max(1.0, deadline.left), known=[best._offline.schedule])
    found = {**original.found, "shrunk_from": len(original.instance)}
    return dataclasses.replace(best, found=found, _caveat=original._caveat)


def _stretch(result: Result, deadline: Deadline) -> tuple[int, list[tuple[int, Fraction]]]:
    """Of the three longest repeating blocks, stretch the one that gains most: its first slot, and the ratios."""
    blocks = compress(result.instance)
    factors = [f for f in (2, 4, 8, 16, 32, 64) if f * len(result.instance) <= _MOST_STRETCHED_JOBS]
    places = sorted(
        (b for b, block in enumerate(blocks) if block.length > 1 and any(block.rows)), key=lambda b: -blocks[b].length
    )
    if not factors or not places:
        return 0, []

    @functools.cache
    def point(place: int, factor: int) -> tuple[int, Fraction]:
        length, rows = blocks[place]
        length += (factor - 1) * -(-length // len(rows)) * len(rows)  # whole periods, so that what follows is in phase
        instance = expand(result.servers, [*blocks[:place], Block(length, rows), *blocks[place + 1 :]])
        return length, _rescore(result, instance, work=10 * _TRIAL_WORK).ratio

    best = max(places[:3], key=lambda place: point(place, factors[0])[1])
    points = [point(best, factor) for factor in factors if factor == factors[0] or not deadline.passed]
    return 1 + sum(block.length for block in blocks[:best]), [(blocks[best].length, result.ratio), *points]
