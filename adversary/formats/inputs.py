"""Opens a file of jobs in any of the formats, and exports one."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

from adversary.formats import csv_file, files, json_file, swf
from adversary.formats.files import PathLike
from adversary.formats.rows import log
from envs.model.jobs import Instance
from envs.plumbing.errors import InputError


class Input(NamedTuple):
    instance: Instance
    document: dict[str, Any]
    """All keys of a JSON file."""


def suffix(path: PathLike) -> str:
    return Path(str(path).lower().removesuffix(".gz")).suffix


def read(
    path: PathLike,
    servers: int | None = None,
    slot: float | None = None,
    unit_size: bool = False,
    drop_wide: bool = False,
) -> Input:
    """The format is told by the content, and by the name where the content leaves it open."""
    text = files.read_text(path)
    document = {}
    is_json = text.lstrip().startswith("{") or suffix(path) == ".json"
    is_swf = not is_json and not csv_file.find_header(text) and (suffix(path) == ".swf" or swf.looks_like(text))
    if is_json:
        document = files.parse_json(text, path)
        rows = json_file.read(document, path)
    else:
        rows = swf.read(text, path, slot, servers) if is_swf else csv_file.read(text, path)
    if slot is not None and not is_swf:
        log.warning("%s already counts in slots, so --slot is ignored.", path)
    instance = rows.instance(path, servers, unit_size, drop_wide)
    if is_swf:
        swf.advise_on_the_slot(instance, path)
    return Input(instance, document)


def export(instance: Instance, path: PathLike) -> None:
    """Write the jobs as JSON, CSV or SWF, by the name's ending; a further `.gz` compresses them."""
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, such as a result's `instance`, not {instance!r:.60}")
    match suffix(path):
        case ".json":
            files.write_json(path, {"servers": instance.servers, "jobs": instance.jobs})
        case ".csv":
            files.write(path, csv_file.dump(instance))
        case ".swf":
            files.write(path, swf.dump(instance))
        case _:
            raise InputError(f"cannot tell the format of {path}: end its name in .json, .csv or .swf")
