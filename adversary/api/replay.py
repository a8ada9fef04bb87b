"""`replay` and `load`: run schedulers on an input that is already there."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

from adversary import arguments, audit, interrupts, scoring
from adversary.audit import Audit
from adversary.formats import inputs, json_file
from adversary.formats.files import PathLike
from adversary.formats.values import whole
from adversary.loading import SchedulerLike, named_in, resolve_all
from adversary.result import Result
from agents.search import Progress, Reporter
from envs.model.jobs import Instance
from envs.plumbing import heartbeat
from envs.plumbing.clock import INTERRUPT, Deadline

DEFAULT_SECONDS = 10
Source = PathLike | Instance | Result
_PROVENANCE = ("agent", "seed", "horizon", "needs", "max_size", "budget", "start")
_REPORT_SECONDS, _GRACE_SECONDS = 0.2, 0.5


def load(
    path: PathLike,
    *,
    servers: int | None = None,
    slot: float | None = None,
    unit_size: bool = False,
    drop_wide: bool = False,
) -> Instance:
    """Read a JSON instance or witness, a CSV file or an SWF trace (whose `slot` is in seconds), gzipped or not."""
    return inputs.read(path, servers, slot, unit_size, drop_wide).instance


def replay(
    source: Source,
    schedulers: SchedulerLike | Sequence[SchedulerLike] | None = None,
    *,
    servers: int | None = None,
    online_servers: int | None = None,
    seconds: float = DEFAULT_SECONDS,
    slot: float | None = None,
    unit_size: bool = False,
    drop_wide: bool = False,
    seed: int = 0,
    runs: int = scoring.RUNS,
    progress: Reporter | None = None,
) -> list[Result]:
    """One result for each scheduler, against the best offline schedule that the oracle finds in `seconds`.

    By default a witness is replayed with its own scheduler, if that is built in, and other inputs with RA and SFA.
    After Ctrl-C the list holds the schedulers that had finished; if none had, the interrupt is raised.
    """
    arguments.require_seconds(seconds)
    arguments.require_runs(runs)
    arguments.require_seed(seed)
    players = [] if schedulers is None else resolve_all(schedulers)
    report = arguments.reporter(progress)
    if isinstance(source, Result):
        players = players or [source._scheduler]
        instance, document = source.instance, source.to_witness()
    elif isinstance(source, Instance):
        instance, document = source, {}
    else:
        report(Progress(f"reading {source}"))
        instance, document = inputs.read(source, servers, slot, unit_size, drop_wide)
    if isinstance(source, Result | Instance) and (servers is not None or unit_size or drop_wide):
        rows = json_file.read({"servers": instance.servers, "jobs": instance.jobs}, "the instance")
        instance = rows.instance("the instance", servers, unit_size, drop_wide)
    if not players:
        default = ("ra" if instance.max_size == 1 else "ra-size", "sfa")
        players = [named_in(document, source, None)] if "scheduler" in document else resolve_all(default)
    unchanged = document.get("servers") == instance.servers and not unit_size
    own = [
        unchanged and (p.name == document.get("scheduler") or (len(players) == 1 and not p.builtin)) for p in players
    ]
    stored = whole(document["online_servers"], f"{source}: online_servers") if "online_servers" in document else None
    seats = [
        (p, stored if mine and online_servers is None else online_servers) for p, mine in zip(players, own, strict=True)
    ]
    known = json_file.offline_schedule(document, instance)
    follower = _Follower(report, f"replaying {len(instance):,} jobs")
    audits = {player: Audit(player) for player in players}
    with interrupts.graceful() as pressed, heartbeat.listening(follower.beat):
        seeds = scoring.fresh_seeds(seed, 4, runs)
        try:
            results = scoring.score_all(seats, instance, seconds, None, [known] if known else [], seeds, follower.start)
        except heartbeat.Stopped:
            raise KeyboardInterrupt from None
        follower.start("a repetition")
        results = [audits[result._scheduler].of(result) for result in results]
    for place, result in enumerate(results):
        audit.warn(result._caveat)
        found = {"interrupted": True} if pressed.is_set() else {}
        if unchanged and result.scheduler == document.get("scheduler"):
            found |= {key: document[key] for key in _PROVENANCE if key in document}
            stated = document.get("online_flow", result.online_flow)
            if stated != result.online_flow and online_servers is None and not result._expected:
                scoring.log.warning("The file states an online flow time of %r; the replay differs.", stated)
        results[place] = dataclasses.replace(result, found=found)
    return results


class _Follower:
    """Reports how far a long simulation has come, and ends it soon after Ctrl-C."""

    def __init__(self, report: Reporter, task: str) -> None:
        self._report, self._task = report, task
        self._running = ""
        self._since_report = Deadline()
        self._since_interrupt: Deadline | None = None

    def start(self, name: str) -> None:
        self._running = name
        self._report(Progress(f"{self._task}: {name}"))

    def beat(self, slot: int) -> None:
        if INTERRUPT.is_set():
            self._since_interrupt = self._since_interrupt or Deadline()
            if self._since_interrupt.elapsed > _GRACE_SECONDS:
                raise heartbeat.Stopped
        if self._since_report.elapsed > _REPORT_SECONDS:
            self._since_report = Deadline()
            self._report(Progress(f"{self._task}: {self._running} is at slot {slot:,}"))
