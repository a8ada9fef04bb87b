"""`replay`: run schedulers on a given input, and compare them with one offline schedule."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from adversary import scoring, signals
from adversary.commands import arguments
from adversary.commands.replay import long_run
from adversary.commands.replay.source import OpenedSource, Source
from adversary.findings.stall import shrinking_stalls
from adversary.formats import job_files
from adversary.formats.parsed_jobs import ReadOptions
from adversary.loading import SchedulerLike, resolve_all, resolve_rival
from adversary.options import with_shared_docs
from adversary.scoring import Effort, SeedPurpose, audit
from adversary.scoring.result import Result
from agents.search import Progress, Reporter
from envs.model import load_limit
from envs.model.scheduler import Scheduler
from envs.simulation.runner import Runner
from envs.support import slot_observer
from envs.support.cancellation import Cancelled, CancelToken
from envs.support.clock import Stopwatch
from envs.support.logger import log

_PROVENANCE_KEYS = ("agent", "seed", "horizon", "needs", "max_size", "max_load", "burst", "budget", "start")
_WORK_FOR_A_FINDING = scoring.FULL_WORK // 20
"""The ratio of a finding only reflects how far it is unrolled, so the oracle need not spend long on it."""
_REPORT_SECONDS = 0.2
_GRACE_SECONDS = 0.5
"""After Ctrl-C a simulation gets this long to finish, so that a short one is not lost."""


@with_shared_docs
def replay(
    source: Source,
    schedulers: SchedulerLike | Sequence[SchedulerLike] | None = None,
    *,
    servers: int | None = None,
    online_servers: int | None = None,
    against: SchedulerLike | None = None,
    seconds: float = 10,
    slot: float | None = None,
    unit_size: bool = False,
    drop_wide: bool = False,
    columns: str | Mapping[str, str | int] | None = None,
    count: str | None = None,
    dates: str | None = None,
    repeats: int | None = None,
    seed: int = 0,
    runs: int = scoring.DEFAULT_RUNS,
    progress: Reporter | None = None,
) -> list[Result]:
    """Run schedulers on a given input, such as a witness or a cluster's log, and compare them with the optimum.

    Args:
        source: A file that `load` reads, an `Instance`, a `Result` or a finding. On a finding each scheduler also gets
            a long run, and its result's `findings` say whether it fails there.
        schedulers: One or several, each as for `search`. By default a result's own, or a witness's if that is built
            in; for other inputs, "ra" ("ra-size" if jobs have sizes) and "sfa".
        servers: K, in place of the file's. A CSV file has none of its own.
        online_servers: The schedulers' number of servers; by default a witness's own, or else as for `search`.
        against: A rival scheduler, whose schedule takes the place of the optimum; by default a witness's own, if that
            is built in and the witness's scheduler runs alone.
        seconds: The oracle's time. If it proves no optimum within that, each ratio is an interval.
        seed: Decides the seeds that score a randomized scheduler.

    Returns:
        One `Result` for each scheduler, all against the same offline schedule. After Ctrl-C the list holds the
        schedulers that had finished; if none had, `KeyboardInterrupt` is raised.

    Example:
        >>> jobs = adversary.Instance(2, [(1, 2, 3), (1, 1, 1)])
        >>> for result in adversary.replay(jobs, ["fcfs", "srpt"]):
        ...     print(result.scheduler, result.online_flow, result.ratio)
        fcfs 7 7/5
        srpt 5 1
    """
    arguments.require_seconds(seconds)
    seeds = scoring.fresh_seeds(arguments.require_seed(seed), SeedPurpose.REPLAY, arguments.require_runs(runs))
    given = [] if schedulers is None else resolve_all(schedulers)
    rival, report = resolve_rival(against), arguments.reporter(progress)
    options = job_files.validate_options(
        ReadOptions(servers, slot, unit_size, drop_wide, columns, count, dates, repeats)
    )
    opened = OpenedSource.open(source, options, report)
    chosen = given or opened.default_schedulers()
    return _replay(
        opened,
        chosen,
        online_servers,
        rival,
        Effort(seconds, None if opened.periodic is None else _WORK_FOR_A_FINDING, seeds),
        report,
    )


def _replay(
    source: OpenedSource,
    schedulers: Sequence[Scheduler],
    online_servers: int | None,
    rival: Scheduler | None,
    effort: Effort,
    report: Reporter,
) -> list[Result]:
    with_servers = []
    for scheduler in schedulers:
        stated = source.stated_online_servers(scheduler, runs_alone=len(schedulers) == 1)
        with_servers.append((scheduler, stated if online_servers is None else online_servers))
    rival = rival or source.default_rival(schedulers)
    audits = {scheduler: audit.Audit(scheduler, rival=rival) for scheduler in schedulers}
    known = [source.offline] if source.offline else []

    servers = source.instance.servers
    runners = [
        Runner(scheduler, servers, scheduler.online_servers(servers, online)) for scheduler, online in with_servers
    ]
    rival_runner = None if rival is None else Runner(rival, servers, servers)

    with signals.graceful() as interrupt, shrinking_stalls([*runners, rival_runner]):
        observer = _ProgressObserver(report, f"replaying {len(source.instance):,} jobs", interrupt)
        with slot_observer.observing(observer.on_slot):
            try:
                results = scoring.score_all(with_servers, source.instance, effort, known, observer.on_start)
                results = [scoring.with_rival(result, rival) for result in results]
            except Cancelled:
                raise KeyboardInterrupt from None
            observer.on_start("checking that a second run agrees")
            results = [audits[result.scheduler_definition].annotate(result) for result in results]
            if source.periodic is not None:
                observer.on_start("the long run")
                for index, runner in enumerate(runners[: len(results)]):
                    findings = long_run.findings_on(source.periodic, runner, rival_runner)
                    if findings:  # the kind that the file is about comes first
                        findings.sort(key=lambda finding: finding.kind != source.stated.get("kind"))
                    results[index] = dataclasses.replace(results[index], findings=findings)

    finished = []
    for result in results:
        audit.warn(result.caveat)
        found: dict[str, Any] = {"interrupted": True} if interrupt.cancelled else {}
        if source.is_about(result.scheduler_definition) and source.periodic is None:
            found |= _stated_provenance(source.stated)
            stated_flow = source.stated.get("online_flow", result.online_flow)
            if stated_flow != result.online_flow and online_servers is None and not result.expected:
                log.warning("The file states an online flow time of %r; the replay differs.", stated_flow)
        finished.append(dataclasses.replace(result, found=found, log=source.log))
    return finished


def _stated_provenance(stated: dict[str, Any]) -> dict[str, Any]:
    """How a witness says that its input was found. A limit on the load is left out if its values are unusable."""
    found = {key: stated[key] for key in _PROVENANCE_KEYS if key in stated}
    if not load_limit.is_valid_limit(found.get("max_load"), found.get("burst")):
        found.pop("max_load", None)
        found.pop("burst", None)
    return found


class _ProgressObserver:
    """Reports how far a long simulation has come, and ends it soon after an interrupt."""

    def __init__(self, report: Reporter, task: str, interrupt: CancelToken) -> None:
        self._report, self._task, self._interrupt = report, task, interrupt
        self._running = ""
        self._since_report = Stopwatch()
        self._since_interrupt: Stopwatch | None = None

    def on_start(self, name: str) -> None:
        self._running = name
        self._report(Progress(f"{self._task}: {name}"))

    def on_slot(self, slot: int) -> None:
        if self._interrupt.interrupted:
            if self._since_interrupt is None:
                self._since_interrupt = Stopwatch()
            if self._since_interrupt.elapsed > _GRACE_SECONDS:
                raise Cancelled
        if self._since_report.elapsed > _REPORT_SECONDS:
            self._since_report = Stopwatch()
            self._report(Progress(f"{self._task}: {self._running} is at slot {slot:,}"))
