"""`load` and `export`: read and write files of jobs."""

from __future__ import annotations

from collections.abc import Mapping

from adversary.formats import job_files
from adversary.formats.files import PathLike
from adversary.formats.parsed_jobs import ReadOptions
from adversary.options import with_shared_docs
from envs.model.jobs import Instance
from envs.support.errors import InputError


@with_shared_docs
def load(
    path: PathLike,
    *,
    servers: int | None = None,
    slot: float | None = None,
    unit_size: bool = False,
    drop_wide: bool = False,
    columns: str | Mapping[str, str | int] | None = None,
    count: str | None = None,
    dates: str | None = None,
    repeats: int | None = None,
) -> Instance:
    """Read a file of jobs. The format is recognised from the content.

    Args:
        path: A JSON instance, witness or finding, a CSV file or a cluster's log, gzipped or not.
        servers: K, in place of the file's. A CSV file has none of its own.

    Raises:
        `InputError`, which names the line, if the file is unreadable or ambiguous.

    Example:
        >>> adversary.export(adversary.Instance(8, [(1, 4, 2), (3, 8, 1)]), "jobs.csv")
        >>> adversary.load("jobs.csv", servers=8).jobs
        [[1, 4, 2], [3, 8, 1]]
    """
    options = job_files.validate_options(
        ReadOptions(servers, slot, unit_size, drop_wide, columns, count, dates, repeats)
    )
    return job_files.read(path, options).instance


def export(instance: Instance, path: PathLike) -> None:
    """Write a file of jobs, which `load` and other tools can read.

    Args:
        instance: The jobs, such as a result's `instance`.
        path: A name ending in .json, .csv or .swf, which decides the format; a further .gz compresses it.

    Example:
        >>> adversary.export(adversary.Instance(8, [(1, 4, 2), (3, 8, 1)]), "jobs.swf")
    """
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, such as a result's `instance`, not {instance!r:.60}")
    job_files.write(instance, path)
