"""Jobs as a reader found them, and the checks that all formats share."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from envs.model.jobs import MAX_ARRIVAL, MAX_JOBS, MAX_SERVERS, MAX_TOTAL_SIZE, Array, Instance
from envs.plumbing.errors import InputError, require_whole

log = logging.getLogger("adversary")


@dataclass
class Rows:
    table: Array
    """(arrival, need, size, count), in the file's order."""
    place: Callable[[int], str]
    """Where a row stands in its file."""
    servers: int | None = None

    def instance(self, path: object, servers: int | None, unit_size: bool, drop_wide: bool) -> Instance:
        servers = self.servers if servers is None else servers
        if servers is None:
            raise InputError(f"{path} does not say how many servers there are; give -K")
        require_whole(f"{path}: the number of servers", servers, 1, MAX_SERVERS)
        table = self.table
        if unit_size:
            table[:, 2] = 1
        limits = (("arrival", 0, MAX_ARRIVAL), ("need", 1, 2**62), ("size", 1, MAX_TOTAL_SIZE), ("count", 0, MAX_JOBS))
        for values, (name, low, high) in zip(table.T, limits, strict=True):
            if (wrong := (values < low) | (values > high)).any():
                value = values[row := int(wrong.argmax())]
                rule = f"at least {low}" if value < low else f"at most {high:,}"
                raise InputError(f"{path}, {self.place(row)}: {name} must be {rule}, not {value}")
        if (wide := (table[:, 1] > servers) & (table[:, 3] > 0)).any():
            count, row = int(table[wide, 3].sum()), int(wide.argmax())
            if not drop_wide:
                raise InputError(
                    f"{path}, {self.place(row)}: a job of need {table[row, 1]} is wider than K = {servers} "
                    f"({count:,} in all). Give a larger -K, or --drop-wide"
                )
            log.warning("%s: dropped %s jobs wider than K = %d.", path, f"{count:,}", servers)
            table = table[~wide]
        if not table[:, 3].any():
            raise InputError(f"{path} holds no jobs")
        if table[:, 0].min() == 0:
            log.warning("%s: arrivals start at 0 and slots at 1, so every arrival moves one slot later.", path)
            table[:, 0] += 1
        try:
            return Instance.from_plan(servers, table)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def as_table(rows: list[tuple[int, int, int, int]]) -> Array:
    return np.array(rows, dtype=np.int64).reshape(-1, 4)
