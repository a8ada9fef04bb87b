"""`explain`: the simplest input that keeps a ratio, how the ratio grows, and where the scheduler goes wrong."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from adversary import signals
from adversary.commands import arguments
from adversary.commands.explain.failure import FailureExplanation
from adversary.commands.explain.shrinking import shrink_input
from adversary.commands.explain.stretch import stretch_block
from adversary.commands.replay.command import replay
from adversary.commands.replay.source import Source
from adversary.findings.finding import Finding
from adversary.findings.stall import StallError
from adversary.formats import files
from adversary.formats.files import PathLike
from adversary.loading import SchedulerLike
from adversary.options import with_shared_docs
from adversary.report import output, words
from adversary.report.departure import Departure, departure_lines, first_departure
from adversary.scoring import audit
from adversary.scoring.checkpoint import Checkpoint
from adversary.scoring.result import Result
from agents.search import Reporter
from envs.model.jobs import Instance
from envs.model.rounding import float_below
from envs.support.cancellation import CancelToken
from envs.support.clock import Stopwatch
from envs.support.errors import InputError
from envs.support.logger import log


@dataclass(frozen=True, repr=False)
class Explanation:
    """What `explain` found.

    Attributes:
        original: The `Result` of the input that was given.
        simplest: The `Result` of the simplest input found.
        stretched: Pairs of a number of slots and the ratio, never overstated, when one repeating block of the simplest
            input lasts that long. It is empty if no block was stretched.
        stretched_block_start: The first slot of that block. It is not part of the public API.
        departure: Where the scheduler first departs from the offline schedule on the simplest input, or None.
        interrupted: Whether a signal cut the work short.
    """

    original: Result
    simplest: Result
    stretched: list[tuple[int, Fraction]]
    stretched_block_start: int
    departure: Departure | None
    interrupted: bool

    def to_dict(self) -> dict[str, Any]:
        """The simplest input's figures, and the explanation."""
        return {
            **self.simplest.to_dict(),
            "original_ratio": float_below(self.original.ratio),
            "original_job_count": len(self.original.instance),
            "description": words.describe_input(self.simplest.instance, max_lines=100),
            "stretched": [(slots, float_below(ratio)) for slots, ratio in self.stretched],
            "departure": None if self.departure is None else self.departure._asdict(),
        }

    def __str__(self) -> str:
        before, after = self.original, self.simplest
        jobs_before = f"{len(before.instance):,} jobs"
        lines = [f"{after.title}: {after.headline}"]
        if not after.repeatable:
            lines.append(f"The input is left as it is, with {jobs_before}: no two runs can be compared.")
        elif after.instance == before.instance:
            lines.append(f"No simpler input was found than the original's {jobs_before}:")
        else:
            ratio_before = words.rounded_down(before.ratio)
            lines.append(f"Simplified from {jobs_before} at ratio {ratio_before} to {len(after.instance):,}:")
        lines += words.indented(words.describe_input(after.instance, max_lines=20))
        if self.stretched:
            lines.append(f"Stretching the block that starts in slot {self.stretched_block_start}:")
            rows = [(slots, words.rounded_down(ratio)) for slots, ratio in self.stretched]
            lines += words.indented(words.table(("its slots", "ratio at least"), rows, ()).split("\n"))
        return "\n".join([*lines, *departure_lines(self.departure)])

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return output.notebook_html(str(self), self.simplest.plot())


@with_shared_docs
def explain(
    source: Source,
    scheduler: SchedulerLike | None = None,
    *,
    against: SchedulerLike | None = None,
    keep: float = 1.0,
    seconds: float = 10,
    out: PathLike | None = None,
    progress: Reporter | None = None,
) -> Explanation | FailureExplanation:
    """Shrink an input for as long as it keeps its ratio, and say why it is bad. Ctrl-C ends the work early.

    Args:
        source: A file that `load` reads, an `Instance`, a `Result` or a finding.
        scheduler: As for `search`; by default the first that `replay` would run.
        against: As for `replay`.
        keep: The share of the ratio that the simpler input must keep: above 0, and at most 1.
        seconds: The time for the first score and for shrinking. Stretching gets a further quarter, and at least 1 s.
        out: The file for the simpler witness, which must not be the original's.

    Returns:
        An `Explanation`, with `original`, `simplest`, `stretched` and `departure`. If the scheduler stalls, or fails on
        a finding, the explanation is instead a table of what it does in each slot, and has the attribute `finding`.

    Example:
        >>> jobs = adversary.Instance(2, [(1, 2, 3), (1, 1, 1), (9, 1, 1)])
        >>> explanation = adversary.explain(jobs, "fcfs")
        >>> explanation.simplest.instance.jobs  # the late job played no part
        [[1, 2, 3], [1, 1, 1]]
        >>> explanation.departure.slot
        1
    """
    arguments.require_seconds(seconds)
    report = arguments.reporter(progress)
    if not isinstance(keep, numbers.Real) or not 0 < keep <= 1:
        raise InputError(f"the share of the ratio to keep must be above 0 and at most 1, not {keep!r}")
    if out is not None:
        files.require_separate_output(out, "" if isinstance(source, Result | Instance | Finding) else source)
    checkpoint = Checkpoint(out)

    stopwatch = Stopwatch()
    if isinstance(source, Result) and scheduler is None and against is None:
        original, replay_interrupted = source, False
        audit.warn(original.caveat)
    else:
        try:
            original = replay(source, scheduler, against=against, seconds=seconds / 4, progress=report)[0]
        except StallError as error:
            checkpoint.save(error.stall)
            return FailureExplanation(error.stall)
        if original.findings:
            checkpoint.save(original.findings[0])
            return FailureExplanation(original.findings[0])
        if original.findings is not None:
            log.warning(
                "%s does not fail on this input, so the ratio of its first cycles is explained.", original.scheduler
            )
        replay_interrupted = original.interrupted

    # If a scheduler does not repeat itself, luck would decide which inputs keep its ratio.
    can_compare = original.repeatable and not replay_interrupted
    simplest, block_start = original, 0
    stretched: list[tuple[int, Fraction]] = []
    with signals.graceful() as interrupt:
        if can_compare:
            token = CancelToken(max(0.0, seconds - stopwatch.elapsed))
            simplest = shrink_input(original, original.ratio * Fraction(str(keep)), token, report)
        checkpoint.save(simplest)
        if can_compare and not interrupt.cancelled:
            block_start, stretched = stretch_block(simplest, CancelToken(max(1.0, seconds / 4)))
    departure = first_departure(simplest.online, simplest.offline.schedule)
    return Explanation(original, simplest, stretched, block_start, departure, replay_interrupted or interrupt.cancelled)
