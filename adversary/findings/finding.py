"""`Finding`: a periodic input on which a scheduler is unstable or starves a job, with the evidence for both sides."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from adversary._version import __version__
from adversary.findings import arrivals
from adversary.formats import files, periodic_file
from adversary.formats.files import PathLike
from adversary.formats.values import printable
from adversary.report import output, words
from agents.failures import Failure, Kind
from envs.model.jobs import Instance
from envs.model.periodic import PeriodicSchedule, jobs_in, volume
from envs.model.rounding import float_above
from envs.model.scheduler import Scheduler
from envs.oracle.periodic.modulo import periodic_schedule
from envs.simulation.runner import Runner
from envs.support.text import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KIND_WORDS = {Kind.UNSTABLE: "unstable", Kind.STARVATION: "starves a job"}
_KIND_NOUNS = {Kind.UNSTABLE: "instability", Kind.STARVATION: "starvation"}


@dataclass(frozen=True, repr=False, eq=False)
class Finding:
    """A prefix and a cycle that repeats for ever, on which the scheduler fails although the jobs can all be served.

    That they can be served is proved by a periodic offline schedule. That the scheduler fails is evidence from one long
    run. The attributes that docs/python.md lists are public; the others may change.

    Attributes:
        file: Where it is saved, or None.
        simplest: A much simpler finding of the same kind, at a higher load, or None.
    """

    runner: Runner
    failure: Failure
    offline: PeriodicSchedule
    rival: Scheduler | None = None
    found: dict[str, Any] = field(default_factory=dict)
    """How the input was found and within which rules, as the keys of its file."""
    file: str | None = None
    simplest: Finding | None = None

    @classmethod
    def of(cls, runner: Runner, failure: Failure, rival: Scheduler | None = None, **fields: Any) -> Finding:
        """Complete a confirmed failure with an offline schedule. `pack_cycle` must have accepted its cycle."""
        offline = periodic_schedule(failure.periodic, runner.servers)
        assert offline is not None
        return cls(runner, failure, offline, rival, **fields)

    @property
    def kind(self) -> str:
        """Either "unstable" or "starvation"."""
        return self.failure.kind.value

    @property
    def load(self) -> float:
        """The cycle's volume divided by K times its slots, rounded up."""
        return float_above(self.exact_load)

    @property
    def prefix(self) -> list[list[list[int]]]:
        """For each slot before the first cycle, the [need, size] of its jobs in queueing order."""
        return periodic_file.slots_to_json(self.failure.periodic.prefix)

    @property
    def cycle(self) -> list[list[list[int]]]:
        """The same for each slot of the cycle."""
        return periodic_file.slots_to_json(self.failure.periodic.cycle)

    @property
    def exact_load(self) -> Fraction:
        return self.failure.periodic.load(self.runner.servers)

    @property
    def checked_slots(self) -> int:
        """The length of the run that confirmed the failure."""
        return self.failure.slots

    def unroll(self, repeats: int | None = None) -> Instance:
        """The prefix and a number of cycles as a finite input, for `export` or `replay`.

        Args:
            repeats: The number of cycles; by default 20, or as many more as fill 256 slots.
        """
        periodic = self.failure.periodic
        return Instance(self.runner.servers, periodic.jobs(periodic_file.checked_repeats(periodic, repeats)))

    # Files

    def to_dict(self) -> dict[str, Any]:
        """The figures, as `--json` prints them."""
        return {
            "kind": self.kind,
            "load": self.load,
            "prefix": self.prefix,
            "cycle": self.cycle,
            "file": self.file,
            "checked_slots": self.checked_slots,
            "waiting_jobs": self.failure.run.backlogs[-1],
            "offline_max_wait": self.offline.max_wait(self.failure.periodic),
            "offline_preempts": self.offline.preempts,
            "simplest": self.simplest and self.simplest.to_dict(),
        }

    def to_document(self) -> dict[str, Any]:
        """What `save` writes."""
        figures = {key: value for key, value in self.to_dict().items() if key not in ("file", "simplest")}
        document = {
            "format": files.FORMAT_VERSION,
            **self.runner.scheduler.identity,
            "servers": self.runner.servers,
            "online_servers": self.runner.online_servers,
            **figures,
            "run": self.failure.run._asdict(),
        }
        if self.rival and self.failure.rival_run:
            document.update(against=self.rival.name, rival_run=self.failure.rival_run._asdict())
        return document | self.found | {"version": __version__, "offline_schedule": self.offline._asdict()}

    def save(self, path: PathLike) -> None:
        """Write the file that `verify` checks.

        Args:
            path: The file, which is replaced atomically. A name ending in .gz is gzipped.
        """
        files.write_json(path, self.to_document())

    def plot(self) -> Figure:
        """A few cycles of both schedules, and the growing queue or the starved job, as a matplotlib figure."""
        from adversary.findings import picture

        return picture.draw(self._drawing())

    def report(self, path: PathLike) -> None:
        """Write a self-contained page, or the plot.

        Args:
            path: A name ending in .html for the page, or in .png, .svg or .pdf for the plot.
        """
        from adversary.findings import picture

        picture.write(self._drawing(), self.paragraphs(), path)

    def _drawing(self) -> Any:
        from adversary.findings import picture

        return picture.of_failure(self.runner, self.failure, self.offline, self.rival, self.title, self.headline)

    # Text

    @property
    def title(self) -> str:
        return words.scheduler_on_servers(self.runner.scheduler.name, self.runner.online_servers, self.runner.servers)

    @property
    def headline(self) -> str:
        """For example "unstable at load 0.834". The load is an upper bound on the safe load, so it is rounded up."""
        return f"{_KIND_WORDS[self.failure.kind]} at load {load_text(self.exact_load)}"

    def paragraphs(self) -> list[str]:
        """The input, what the scheduler does with it, what can be done instead, and how far that was checked."""
        *paragraphs, last = arrivals.describe(self.failure.periodic)
        outcome = f"{self.outcome} {self._offline_sentence()}"
        paragraphs += [last, outcome] if last.startswith(" ") else [f"{last} {outcome}"]
        return [*paragraphs, self._evidence_sentence()]

    def lines(self) -> list[str]:
        """The summary below the headline."""
        paragraphs = self.paragraphs()
        if simplest := self.simplest:
            first, *others = arrivals.describe(simplest.failure.periodic)
            paragraphs += [f"A simpler input fails at load {load_text(simplest.exact_load)}. {first}", *others]
        if self.file:
            simpler = f", and the simpler input to {simplest.file}" if simplest else ""
            paragraphs.append(f"Saved to {self.file}{simpler}")
        return words.paragraphs(paragraphs)

    @property
    def outcome(self) -> str:
        """A sentence on what the scheduler does with the input."""
        run, cycle = self.failure.run, self.failure.periodic.cycle
        if self.failure.kind is Kind.STARVATION and run.oldest_job:
            arrival, need, size = run.oldest_job
            return f"A job of need {need} and size {size} that arrived in slot {arrival} is never finished."
        slots = (run.cycles - run.cycles // 2) * len(cycle)  # the second half of the run
        jobs_per_slot = (run.backlogs[3] - run.backlogs[1]) / slots
        if jobs_per_slot <= 0:  # the work grew in that half, but in fewer and larger jobs
            jobs_per_slot = run.backlogs[3] / self.checked_slots
        if jobs_per_slot >= 1:
            growth = f"{_about(jobs_per_slot)} {'job' if _about(jobs_per_slot) == '1' else 'jobs'} in every slot"
        else:
            growth = f"1 job every {_about(1 / jobs_per_slot)} slots"
        busy = volume(jobs_in(cycle)) / len(cycle) - (run.volumes[3] - run.volumes[1]) / slots
        idle, servers = self.runner.online_servers - busy, self.runner.online_servers
        verb = "stands" if _about(idle) == "1" else "stand"
        return f"The queue grows by {growth}, while on average {_about(idle)} of {servers} servers {verb} idle."

    def _offline_sentence(self) -> str:
        if self.rival and self.failure.rival_run:
            wait = counted(self.failure.longest_wait(self.failure.rival_run), "slot")
            return f"In a run as long, {printable(self.rival.name)} lets none of the same jobs wait more than {wait}."
        max_wait = self.offline.max_wait(self.failure.periodic)
        waits = f"no wait above {counted(max_wait, 'slot')}" if max_wait else "no wait at all"
        how = "by a schedule that preempts" if self.offline.preempts else "without preemption"
        return f"The same jobs can be served with {waits}, {how}."

    def _evidence_sentence(self) -> str:
        if self.failure.kind is Kind.UNSTABLE:
            end = f"after which {self.failure.run.backlogs[-1]:,} jobs wait"
        else:
            end = "after which that job still waits"
        seeds = " with seed 0, and likewise with seeds 1 and 2" if self.runner.scheduler.randomized else ""
        return f"The scheduler was run for {self.checked_slots:,} slots, {end}{seeds} (evidence, not proof)."

    def __str__(self) -> str:
        return "\n".join([f"{self.title}: {self.headline}", *self.lines()])

    def __repr__(self) -> str:
        return f"<Finding: {self.title}, {self.headline}>"

    def _repr_html_(self) -> str:
        return output.notebook_html(str(self), self.plot())


def finding_lines(findings: Sequence[Finding], skip: int = 0) -> list[str]:
    """Say which kinds were not found, and summarise the findings. The caller has printed the first `skip` of them."""
    found = {finding.failure.kind for finding in findings}
    missing = " or ".join(noun for kind, noun in _KIND_NOUNS.items() if kind not in found)
    lines = [f"No {missing} was found, which is no guarantee."] if missing else []
    for finding in findings[skip:]:
        lines += [f"{finding.kind.capitalize()} at load {load_text(finding.exact_load)}:", *finding.lines()]
    return lines


def load_text(load: Fraction) -> str:
    places = max(3, 1 - math.floor(math.log10(load)))  # at least two significant digits
    return words.rounded_up(load, places).rstrip("0").rstrip(".")


def path_beside(witness: PathLike, label: str) -> str:
    """For example "w-unstable.json" for the witness "w.json", and "w-unstable.json.gz" for "w.json.gz"."""
    name = os.fspath(witness)
    compression = name[-3:] if name.lower().endswith(".gz") else ""
    name = name.removesuffix(compression)
    stem = name[:-5] if name.lower().endswith(".json") else name
    return f"{stem}-{label}.json{compression}"


def _about(number: float) -> str:
    """A measured rate, to two significant digits, or to a whole number if it is larger."""
    return f"{number:,.0f}" if number >= 10 else f"{float(f'{number:.2g}'):g}"
