"""Collects a log's jobs with their times in seconds, and cuts those into slots."""

from __future__ import annotations

import math
import numbers
from collections import Counter
from decimal import MAX_PREC, Decimal, localcontext
from fractions import Fraction
from pathlib import Path

import numpy as np

from adversary.formats.rows import Rows
from adversary.results.scored import LogOrigin
from envs.model.jobs import MAX_ARRIVAL
from envs.model.plans import plan_of_columns
from envs.plumbing.errors import InputError
from envs.plumbing.notes import log

DEFAULT_SLOT = 600

Seconds = int | Decimal


class Ledger:
    """`place` says what the numbers given to `add` count, such as lines."""

    def __init__(self, path: object, place: str = "line") -> None:
        self._path, self._place = path, place
        self._jobs: list[tuple[Seconds, Seconds, int, int]] = []
        self._skipped: Counter[str] = Counter()

    def add(self, submit: Seconds, run: Seconds, need: int, number: int) -> None:
        if need <= 0:
            self.skip("with no need")
        elif run < 0:
            self.skip("with a negative run time")
        elif submit < 0:
            self.skip("with no submit time")
        else:
            self._jobs.append((submit, run, need if need < 2**62 else 2**62, number))

    def skip(self, reason: str) -> None:
        """`reason` follows a number of jobs, as "with no need" does."""
        self._skipped[reason] += 1

    def rows(self, slot: float | None, servers: int | None) -> Rows:
        """Say what was skipped, and count the rest in slots of so many seconds."""
        path, jobs, skipped = self._path, self._jobs, self._skipped
        if slot is None:
            slot = DEFAULT_SLOT
            log.warning("%s: using slots of %d seconds; --slot sets another length.", path, slot)
        if not isinstance(slot, numbers.Real) or not 0 < slot < math.inf:
            raise InputError(f"the slot length must be a positive number of seconds, not {slot}")
        if skipped:
            reasons = ", ".join(f"{count:,} {reason}" for reason, count in skipped.items())
            total = skipped.total()
            log.warning("%s: skipped %s of %s jobs: %s.", path, f"{total:,}", f"{total + len(jobs):,}", reasons)
        jobs.sort(key=lambda job: job[0])
        seconds, slots = Fraction(str(slot)).as_integer_ratio()
        first = jobs[0][0] if jobs else 0
        with localcontext(prec=MAX_PREC):  # so that no difference or product is rounded
            arrivals = [math.floor((submit - first) * slots) // seconds + 1 for submit, _, _, _ in jobs]
            sizes = [-(math.floor(run * -slots) // seconds) or 1 for _, run, _, _ in jobs]
        if jobs and arrivals[-1] > MAX_ARRIVAL:
            raise InputError(
                f"{path}, {self._place} {jobs[-1][-1]}: the arrival is over {MAX_ARRIVAL:,} slots after the first; "
                "check that time, or give a longer --slot"
            )
        sizes = [size if size < MAX_ARRIVAL else MAX_ARRIVAL for size in sizes]
        plan = plan_of_columns(np.array(arrivals, int), [need for _, _, need, _ in jobs], sizes, 1)
        places = np.array([number for _, _, _, number in jobs], int)
        origin = LogOrigin(Path(str(path)).name, float(slot), self._place, places)
        return Rows(plan, lambda row: f"{self._place} {places[row]}", servers, origin)
