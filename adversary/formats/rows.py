"""Jobs as a reader found them, and the checks that all formats share."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from adversary.results.scored import LogOrigin
from envs.model.jobs import MAX_ARRIVAL, MAX_JOBS, MAX_SERVERS, MAX_TOTAL_SIZE, Instance
from envs.plumbing.errors import InputError, require_whole
from envs.plumbing.native.records import Array
from envs.plumbing.notes import log


class Reading(NamedTuple):
    """The caller's options for a file of jobs, as `load` describes them."""

    servers: int | None = None
    slot: float | None = None
    unit_size: bool = False
    drop_wide: bool = False
    columns: str | Mapping[str, str | int] | None = None
    unit: str | None = None
    """`load`'s `count`."""
    dates: str | None = None


@dataclass
class Rows:
    plan: Array
    """Of `Release`, in the file's order and not yet checked."""
    place: Callable[[int], str]
    """Where a row stands in its file."""
    servers: int | None = None
    origin: LogOrigin | None = None
    """If the file's times were cut into slots. Each row is then one job, and they stand in queueing order."""
    document: dict[str, Any] = field(default_factory=dict)
    """All keys of a JSON file."""

    def instance(self, path: object, reading: Reading) -> Instance:
        servers = self.servers if reading.servers is None else reading.servers
        if servers is None:
            raise InputError(f"{path} does not say how many servers there are; give -K")
        require_whole(f"{path}: the number of servers", servers, 1, MAX_SERVERS)
        plan = self.plan
        if reading.unit_size:
            plan["size"] = 1
        limits = (("arrival", 0, MAX_ARRIVAL), ("need", 1, 2**62), ("size", 1, MAX_TOTAL_SIZE), ("count", 0, MAX_JOBS))
        for column, (name, low, high) in zip(("slot", "need", "size", "count"), limits, strict=True):
            values = plan[column]
            if (wrong := (values < low) | (values > high)).any():
                value = values[row := int(wrong.argmax())]
                rule = f"at least {low}" if value < low else f"at most {high:,}"
                advice = "; give a longer --slot" * (self.origin is not None and name == "size")
                raise InputError(f"{path}, {self.place(row)}: {name} must be {rule}, not {value}{advice}")
        if (wide := (plan["need"] > servers) & (plan["count"] > 0)).any():
            count, row = int(plan["count"][wide].sum()), int(wide.argmax())
            if not reading.drop_wide:
                raise InputError(
                    f"{path}, {self.place(row)}: a job of need {plan['need'][row]} is wider than K = {servers} "
                    f"({count:,} in all). Give a larger -K, or --drop-wide"
                )
            log.warning("%s: dropped %s jobs wider than K = %d.", path, f"{count:,}", servers)
            plan = plan[~wide]
        if not plan["count"].any():
            raise InputError(f"{path} holds no jobs")
        if plan["slot"].min() == 0:
            log.warning("%s: arrivals start at 0 and slots at 1, so every arrival moves one slot later.", path)
            plan["slot"] += 1
        try:
            return Instance.from_plan(servers, plan)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
