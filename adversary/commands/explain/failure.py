"""The explanation of a finding or a stall: a table of what the scheduler does in the slots that show the failure."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from adversary.findings.finding import Finding
from adversary.findings.stall import Stall
from adversary.report import output, words
from envs.model.periodic import JobType, jobs_in
from envs.model.releases import Batch
from envs.simulation.python import Simulation

_MIN_ROWS = 6
_MAX_ROWS = 16
_SETTLING_SLOTS = 300
"""An unstable scheduler is shown after this many slots, when its queue no longer lacks any type of job."""
_IDLE_ROWS = 2
_MAX_BATCHES = 3


class SlotRow(NamedTuple):
    slot: int
    arrive: list[Batch]
    serves: list[Batch]
    idle_servers: int
    unserved: list[Batch]


@dataclass(frozen=True, repr=False)
class FailureExplanation:
    """What `explain` returns for a finding or a stall, which is its attribute `finding`."""

    finding: Finding | Stall

    @cached_property
    def rows(self) -> list[SlotRow]:
        finding = self.finding
        if isinstance(finding, Stall):
            instance = finding.run.instance
            last = finding.run.first_idle_slot + _IDLE_ROWS - 1
            return _play(
                finding.runner.simulation(finding.run.seed), instance.batches(), max(1, last + 1 - _MAX_ROWS), last
            )
        prefix, cycle = periodic = finding.failure.periodic
        if finding.kind == "unstable":
            first = len(prefix) + math.ceil(_SETTLING_SLOTS / len(cycle)) * len(cycle) + 1
            count = max(_MIN_ROWS, len(cycle))
            if count > _MAX_ROWS:  # the rarest job of a long cycle is usually the one that matters
                frequency = Counter(jobs_in(cycle))
                rarest = min(frequency, key=frequency.__getitem__)
                first += next(offset for offset, slot in enumerate(cycle) if rarest in slot) - _MAX_ROWS // 2
        else:
            first, count = max(1, len(prefix) + 1 - _MIN_ROWS), _MIN_ROWS + 2 * len(cycle)
        last = first + min(_MAX_ROWS, count) - 1
        return _play(finding.runner.simulation(), periodic.unroll(finding.runner.servers, last).batches(), first, last)

    def to_dict(self) -> dict[str, Any]:
        """The finding's figures, and the table. A batch in it is [need, size, count]."""
        return {**self.finding.to_dict(), "slots": [row._asdict() for row in self.rows]}

    def __str__(self) -> str:
        cells = [
            (row.slot, _text(row.arrive), _text(row.serves), row.idle_servers, _text(row.unserved)) for row in self.rows
        ]
        table = words.table(("slot", "arrive", "served", "idle servers", "not served"), cells, (1, 2, 4))
        return "\n".join(
            [str(self.finding), "What the scheduler does in some of the slots:", *words.indented(table.split("\n"))]
        )

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return output.notebook_html(str(self), self.finding.plot())


def _play(simulation: Simulation, arrivals: Mapping[int, Sequence[Batch]], first: int, last: int) -> list[SlotRow]:
    """Simulate up to slot `last`, and describe the slots from `first` on."""
    rows = []
    while simulation.slot < last:
        if not simulation.queue:  # a stall from a log may have huge gaps
            next_event = min(slot for slot in (*arrivals, max(first, simulation.slot + 1)) if slot > simulation.slot)
            simulation.slot = next_event - 1
        batches = arrivals.get(simulation.slot + 1, ())
        simulation.step(batches)
        if simulation.slot >= first:
            served = simulation.served
            idle = simulation.servers - sum(job.need for job in served)
            unserved = _by_type((job.need, job.size) for job in simulation.queue if job not in served)
            arrive = _by_type((need, size) for need, size, count in batches for _ in range(count))
            rows.append(
                SlotRow(simulation.slot, arrive, _by_type((job.need, job.size) for job in served), idle, unserved)
            )
    return rows


def _by_type(jobs: Iterable[JobType]) -> list[Batch]:
    return [(need, size, count) for (need, size), count in Counter(jobs).items()]


def _text(batches: list[Batch]) -> str:
    return words.comma_list([words.batches_text([batch]) for batch in batches], _MAX_BATCHES)
