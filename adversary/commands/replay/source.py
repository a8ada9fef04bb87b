"""The input of a replay, together with what its file or its earlier result states about it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from adversary.findings.finding import Finding
from adversary.formats import job_files, json_file, periodic_file
from adversary.formats.files import PathLike
from adversary.formats.parsed_jobs import LogOrigin, ParsedJobs, ReadOptions
from adversary.formats.values import parse_integer
from adversary.loading import builtin, resolve_all, resolve_for_file
from adversary.scoring.result import Result
from agents.search import Progress, Reporter
from envs.model.jobs import Instance
from envs.model.periodic import PeriodicInput
from envs.model.releases import releases_from_columns
from envs.model.schedule import Schedule
from envs.model.scheduler import Scheduler
from envs.support.errors import InputError
from envs.support.logger import log

Source = PathLike | Instance | Result | Finding


class OpenedSource(NamedTuple):
    name: object
    """What messages call it."""
    instance: Instance
    stated: dict[str, Any]
    """The keys of the witness or result that it came from, if any."""
    unchanged: bool
    """Whether `stated` still describes `instance`. Options such as another K change the input."""
    offline: Schedule | None
    """The stated offline schedule, if it is feasible for `instance`."""
    scheduler: Scheduler | None = None
    rival: Scheduler | None = None
    log: LogOrigin | None = None
    periodic: PeriodicInput | None = None
    """For a finding, the endless input of which `instance` is the beginning."""

    @classmethod
    def open(cls, source: Source, options: ReadOptions, report: Reporter) -> OpenedSource:
        if options.repeats is not None and isinstance(source, Instance | Result):
            raise InputError("only a finding has a cycle, so `repeats` does not apply")
        if isinstance(source, Instance):
            return cls("the instance", _apply_options(source, options), {}, False, None)
        if isinstance(source, Result):
            instance, stated = _apply_options(source.instance, options), source.to_dict()
            offline = Schedule.if_feasible(instance, source.offline.schedule.slots)
            unchanged = _is_unchanged(stated, instance, options)
            return cls("the result", instance, stated, unchanged, offline, source.scheduler_definition, source.rival)
        if isinstance(source, Finding):
            instance, stated = _apply_options(source.unroll(options.repeats), options), source.to_document()
            periodic, unchanged = _periodic_input(stated, source, options), _is_unchanged(stated, instance, options)
            return cls(
                "the finding", instance, stated, unchanged, None, source.runner.scheduler, source.rival, None, periodic
            )
        report(Progress(f"reading {source}"))
        instance, stated, log_origin = job_files.read(source, options)
        offline = json_file.offline_schedule(stated, instance)
        unchanged, rival = _is_unchanged(stated, instance, options), builtin(stated.get("against"))
        return cls(
            source,
            instance,
            stated,
            unchanged,
            offline,
            None,
            rival,
            log_origin,
            _periodic_input(stated, source, options),
        )

    def default_schedulers(self) -> list[Scheduler]:
        if self.scheduler is not None:
            return [self.scheduler]
        if "scheduler" in self.stated:
            return [resolve_for_file(self.stated, self.name, None)]
        return resolve_all(("ra" if self.instance.max_size == 1 else "ra-size", "sfa"))

    def is_about(self, scheduler: Scheduler) -> bool:
        """Whether `stated` describes a run of this scheduler on this very input."""
        name = self.stated.get("scheduler")
        if built_in := builtin(name):
            name = built_in.name  # a file may spell it in capitals
        return self.unchanged and scheduler.name == name

    def default_rival(self, schedulers: Sequence[Scheduler]) -> Scheduler | None:
        """The source's own rival, provided that the source's own scheduler is the only one to run."""
        if "against" not in self.stated or len(schedulers) > 1 or not self.is_about(schedulers[0]):
            return None
        if self.rival is None:
            log.warning("This ratio is against the optimum. For the file's rival, name that with --against.")
        return self.rival

    def stated_online_servers(self, scheduler: Scheduler, runs_alone: bool) -> int | None:
        """The stated number of servers, if this is the source's own scheduler.

        A user's scheduler that runs alone is taken to be that one whatever its name, because its file may have moved.
        """
        if "online_servers" not in self.stated:
            return None
        servers = parse_integer(self.stated["online_servers"], f"{self.name}: online_servers")
        if self.is_about(scheduler) or (self.unchanged and runs_alone and not scheduler.builtin):
            return servers
        return None


def _apply_options(instance: Instance, options: ReadOptions) -> Instance:
    """Apply `servers`, `unit_size` and `drop_wide` to an input that does not come from a file."""
    if options.servers is None and not options.unit_size and not options.drop_wide:
        return instance
    releases = releases_from_columns(instance.arrivals, instance.needs, instance.sizes, 1)
    return ParsedJobs(releases, lambda row: f"job {row + 1}", instance.servers).instance("the instance", options)


def _periodic_input(stated: dict[str, Any], name: object, options: ReadOptions) -> PeriodicInput | None:
    """The prefix and the cycle of a finding, or of a file written like one, unless the options change its jobs."""
    if not periodic_file.has_cycle(stated) or periodic_file.is_lasso(stated):
        return None
    if options.unit_size or options.drop_wide:
        log.warning("With --unit-size or --drop-wide only the first cycles are replayed, and no failure is looked for.")
        return None
    periodic = periodic_file.parse(stated, name)
    return periodic if any(periodic.cycle) else None


def _is_unchanged(stated: dict[str, Any], instance: Instance, options: ReadOptions) -> bool:
    return stated.get("servers") == instance.servers and not options.unit_size
