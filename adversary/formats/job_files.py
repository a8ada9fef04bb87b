"""Reads a file of jobs in whichever format it has, and writes one. The package's docstring lists the steps."""

from __future__ import annotations

import contextlib
import gc
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from adversary.formats import csv_file, files, json_file, periodic_file
from adversary.formats.files import PathLike
from adversary.formats.logs import columns, owf, slurm, swf, tabular, times
from adversary.formats.parsed_jobs import LogOrigin, ParsedJobs, ReadOptions
from envs.model.jobs import Instance
from envs.support.errors import InputError
from envs.support.logger import log


class Format(Protocol):
    """The two functions that a module needs to be listed in `FORMATS`."""

    def recognises(self, text: str, suffix: str) -> bool:
        """Whether the file is in this format. `suffix` is the end of its name, in lower case and without .gz."""

    def read(self, text: str, path: PathLike, options: ReadOptions) -> ParsedJobs:
        """Parse the text, or raise `InputError`. `path` names the file in messages, and is not opened again."""


FORMATS: tuple[Format, ...] = (json_file, owf, csv_file, tabular, swf)
"""The first format that recognises a file reads it, so those with the most distinctive signs come first."""
WRITERS = {module.SUFFIX: module.dump for module in (json_file, csv_file, swf)}

_FORMATS_THAT_CHECK_NEED_UNIT = (tabular, json_file)
"""These readers handle `--count` themselves. For the files of any other it is refused."""
_UNSUPPORTED_LOGS = (
    (
        r"\d\d/\d\d/\d{4} \d\d:\d\d:\d\d;[A-Za-z];[^;]*;\w+=",
        "a PBS or Torque accounting file. Write the values qtime, start, end and Resource_List.ncpus of its E records "
        "to a CSV file with the header submit,start,end,cpus",
    ),
    (
        r'"JOB_(FINISH2?|NEW|START|RESIZE)" "\d',
        "an LSF accounting or events file. Make a table of its finished jobs with: "
        """awk 'BEGIN {print "submit start end cpus"} /^.JOB_FINISH. / {print $8, $11, $3, $7}' FILE""",
    ),
    (
        r"([^:\n]*:){5}\d+:[^:\n]*:-?\d+:(\d+:){3}([^:\n]*:){24}",
        "a Grid Engine (SGE) accounting file, which is a table without a header. Give --columns "
        "arrival=9,need=35,size=14,start=10,end=11",
    ),
    (r"%YAML \d", f"YAML. If it is from Slurm, run `sacct` with --json in place of --yaml, or run `{slurm.COMMAND}`"),
)
"""Logs that have no reader: a pattern for the start of a line, and advice on how to get a readable file."""
_LINES_SEARCHED = 20
_CHARACTERS_SEARCHED = 100_000
"""How far into a file the patterns of `_UNSUPPORTED_LOGS` are looked for."""

_SLOW_TOTAL_SIZE = 500_000
_ADVISED_MEAN_SIZE = 30
"""Rules of thumb for `_warn_of_short_slots`, both in slots. They affect nothing but that warning."""


class JobFile(NamedTuple):
    """The jobs in a file, and what else the file says."""

    instance: Instance
    document: dict[str, Any]
    """The whole JSON object, if the file is in the project's own JSON format; otherwise empty."""
    log: LogOrigin | None = None
    """For a cluster's log: the slot length, and where in the file each job of `instance` was found."""


def validate_options(options: ReadOptions) -> ReadOptions:
    """Refuse values of `--count`, `--dates` and `--columns` that suit no file, and return the options unchanged."""
    choices = (("count", options.need_unit, columns.NEED_UNITS), ("dates", options.dates, times.DATES_CHOICES))
    for option, value, allowed in choices:
        if value is not None and value not in allowed:
            raise InputError(f"--{option} must be one of {', '.join(allowed)}, not {value!r:.60}")
    if options.columns is not None:
        columns.parse_option(options.columns)
    return options


def read(path: PathLike, options: ReadOptions) -> JobFile:
    """Read a file of jobs. Its format is detected from its content and from the end of its name."""
    text = files.read_text(path)
    reader = _choose_format(text, path, options)
    if reader not in _FORMATS_THAT_CHECK_NEED_UNIT:
        options.require_no_need_unit(path)
    with _without_garbage_collection():
        parsed = reader.read(text, path, options)
    if options.repeats is not None and not periodic_file.has_cycle(parsed.document):
        raise InputError(f"{path} has no cycle, so --repeats does not apply")
    origin = parsed.log_origin
    if options.slot is not None and origin is None:
        log.warning("%s already counts in slots, so --slot is ignored.", path)
    instance = parsed.instance(path, options)
    if origin is None:
        return JobFile(instance, parsed.document)
    _warn_of_short_slots(instance, path)
    kept = parsed.releases["need"] <= instance.servers  # the jobs that --drop-wide has left
    return JobFile(instance, parsed.document, origin._replace(numbers=origin.numbers[kept]))


def write(instance: Instance, path: PathLike) -> None:
    """Write the jobs in the format that the end of the file's name stands for."""
    suffix = _suffix(path)
    if suffix not in WRITERS:
        *others, last = WRITERS
        raise InputError(f"cannot tell the format of {path}: end its name in {', '.join(others)} or {last}")
    files.write(path, WRITERS[suffix](instance))


def _choose_format(text: str, path: PathLike, options: ReadOptions) -> Format:
    """Pick the reader for a file. With `--columns`, any text but JSON is read as a tabular log.

    So is a file that no format recognises, because that reader's error explains `--columns`.
    """
    if options.columns is None:
        _refuse_unsupported_log(text, path)
    detected = next((candidate for candidate in FORMATS if candidate.recognises(text, _suffix(path))), tabular)
    if options.columns is None:
        return detected
    if detected is json_file:
        raise InputError(f"{path} is JSON and no table, so --columns does not apply")
    return tabular


def _refuse_unsupported_log(text: str, path: object) -> None:
    for line in text[:_CHARACTERS_SEARCHED].split("\n")[:_LINES_SEARCHED]:
        for pattern, advice in _UNSUPPORTED_LOGS:
            if re.match(pattern, line):
                raise InputError(f"{path} is {advice}")


@contextlib.contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Pause the cycle collector, which would repeatedly scan the millions of objects that a large log creates."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _suffix(path: PathLike) -> str:
    return Path(str(path).lower().removesuffix(".gz")).suffix


def _warn_of_short_slots(instance: Instance, path: object) -> None:
    """Suggest a longer slot if jobs last very many slots, since a replay's time grows with the sum of the sizes."""
    total_size = int(instance.sizes.sum())
    mean_size = total_size // len(instance)
    if total_size > _SLOW_TOTAL_SIZE and mean_size > 2 * _ADVISED_MEAN_SIZE:
        log.warning(
            "%s: at this slot length a job lasts %s slots on average, so replays are slow. A --slot %s times "
            "as long would be quick.", path, f"{mean_size:,}", f"{mean_size // _ADVISED_MEAN_SIZE:,}",
        )  # fmt: skip
