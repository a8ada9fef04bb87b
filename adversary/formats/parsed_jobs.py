"""What every reader of jobs receives (`ReadOptions`) and returns (`ParsedJobs`), and the validation that they share."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from adversary.formats.values import INTEGER_LIMIT
from envs.model.jobs import MAX_ARRIVAL, MAX_JOBS, MAX_SERVERS, MAX_TOTAL_SIZE, Instance
from envs.support.errors import InputError, require_integer
from envs.support.logger import log
from envs.support.native.records import Array

_LIMITS = (
    # The field of `Release`, its name in files and messages, its minimum and its maximum.
    ("slot", "arrival", 0, MAX_ARRIVAL),
    ("need", "need", 1, INTEGER_LIMIT),
    ("size", "size", 1, MAX_TOTAL_SIZE),
    ("count", "count", 0, MAX_JOBS),
)


class LogOrigin(NamedTuple):
    """The link from an input back to the cluster's log that it was read from."""

    file: str
    slot_seconds: float
    unit: str
    """What `numbers` counts, such as "line"."""
    numbers: Array
    """For each job, where it stands in the file."""


class ReadOptions(NamedTuple):
    """The user's options for a file of jobs. The docstring of `adversary.load` describes each of them."""

    servers: int | None = None
    slot: float | None = None
    unit_size: bool = False
    drop_wide: bool = False
    columns: str | Mapping[str, str | int] | None = None
    need_unit: str | None = None
    """What a need counts: "cpus", "nodes" or "gpus". Users know this option as `count`."""
    dates: str | None = None
    repeats: int | None = None

    def require_no_need_unit(self, path: object) -> None:
        """Refuse `--count` for a file whose format offers no choice between CPUs, nodes and GPUs."""
        if self.need_unit:
            raise InputError(f"{path} has one kind of need, so --count does not apply")


@dataclass
class ParsedJobs:
    """The jobs that a reader found in a file, in slots and not yet validated."""

    releases: Array
    """An array of `Release`: in the file's order, or for a cluster's log one job a row in order of submission."""
    locate: Callable[[int], str]
    """Maps an index into `releases` to words for an error message, such as "line 7" or "job 3"."""
    servers: int | None = None
    """K, if the file states it."""
    log_origin: LogOrigin | None = None
    """Set if the file is a cluster's log, whose times were converted from seconds."""
    document: dict[str, Any] = field(default_factory=dict)
    """The whole JSON object, if the file is in the project's own JSON format."""

    def instance(self, path: object, options: ReadOptions) -> Instance:
        """Apply the options that are the same for all formats, validate the jobs, and build the instance.

        `releases` may be changed in place. `path` is used only in messages.
        """
        servers = self.servers if options.servers is None else options.servers
        if servers is None:
            raise InputError(f"{path} does not say how many servers there are; give -K")
        require_integer(f"{path}: the number of servers", servers, 1, MAX_SERVERS)
        if options.unit_size:
            self.releases["size"] = 1
        self._require_values_within_limits(path)
        releases = self._releases_that_fit(servers, options.drop_wide, path)
        if not releases["count"].any():
            raise InputError(f"{path} holds no jobs")
        if releases["slot"].min() == 0:
            log.warning("%s: arrivals start at 0 and slots at 1, so every arrival moves one slot later.", path)
            releases["slot"] += 1
        try:
            return Instance.from_releases(servers, releases)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def _require_values_within_limits(self, path: object) -> None:
        for field_name, name, minimum, maximum in _LIMITS:
            values = self.releases[field_name]
            out_of_range = (values < minimum) | (values > maximum)
            if not out_of_range.any():
                continue
            row = int(out_of_range.argmax())
            rule = f"at least {minimum}" if values[row] < minimum else f"at most {maximum:,}"
            message = f"{path}, {self.locate(row)}: {name} must be {rule}, not {values[row]}"
            if self.log_origin is not None and name == "size":
                message += "; give a longer --slot"
            raise InputError(message)

    def _releases_that_fit(self, servers: int, drop_wide: bool, path: object) -> Array:
        """Return the releases without the jobs that are wider than K. Unless `drop_wide`, such a job is an error."""
        releases = self.releases
        too_wide = (releases["need"] > servers) & (releases["count"] > 0)
        if not too_wide.any():
            return releases
        count = int(releases["count"][too_wide].sum())
        if not drop_wide:
            row = int(too_wide.argmax())
            raise InputError(
                f"{path}, {self.locate(row)}: a job of need {releases['need'][row]} is wider than K = {servers} "
                f"({count:,} in all). Give a larger -K, or --drop-wide"
            )
        log.warning("%s: dropped %s jobs wider than K = %d.", path, f"{count:,}", servers)
        return releases[~too_wide]
