"""Results to standard output; progress, warnings and whatever a scheduler prints to standard error."""

from __future__ import annotations

import contextlib
import io
import json
import logging
import os
import re
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import typer

from adversary.formats.values import printable

if TYPE_CHECKING:
    from agents.search import Progress, Reporter

_LINE_SECONDS = 2


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


@contextlib.contextmanager
def session() -> Iterator[None]:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    log, handler = logging.getLogger("adversary"), _Notes()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.propagate = True


def note(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def fail(message: str) -> NoReturn:
    note(f"error: {message}")
    sys.exit(2)


@contextlib.contextmanager
def working() -> Iterator[Reporter]:
    """Show progress: a live bar on a terminal, and elsewhere a line every few seconds."""
    if not sys.stderr.isatty():
        due = time.monotonic() + _LINE_SECONDS / 2

        def line(progress: Progress) -> None:
            nonlocal due
            if time.monotonic() >= due:
                due = time.monotonic() + _LINE_SECONDS
                note(progress.text if progress.share is None else f"{progress.share:4.0%} {progress.text}")

        with contextlib.redirect_stdout(sys.stderr):
            yield line
        return
    from rich import console
    from rich import progress as bars

    columns = (bars.BarColumn(16), bars.TimeElapsedColumn(), bars.TextColumn("{task.description}", markup=False))
    screen = console.Console(file=sys.stderr)
    with bars.Progress(*columns, console=screen, transient=True) as bar, contextlib.redirect_stdout(sys.stderr):
        task = bar.add_task("starting", total=None)
        yield lambda now: bar.update(task, description=printable(now.text), total=now.share and 1, completed=now.share)


def show(result: Any, as_json: bool, saved: str = "", **extra: object) -> None:
    """Print a result, and leave with status 130 if it was interrupted."""
    if as_json:
        rows = result.to_dicts() if hasattr(result, "to_dicts") else [result.to_dict()]
        print("".join(json.dumps({**row, **extra}) + "\n" for row in rows), end="", flush=True)
    else:
        print(f"{result}\n{printable(saved)}".rstrip("\n"), flush=True)
    if getattr(result, "interrupted", False):
        note(f"Interrupted; this is the result so far. {saved}")
        raise typer.Exit(130)


def new_file(stem: str, suffix: str) -> Path:
    """A name that overwrites nothing, in the working folder if that is writable."""
    folder = Path() if os.access(".", os.W_OK) else Path(tempfile.gettempdir())
    stem = re.sub(r"[^\w.-]+", "-", stem).strip("-.")[-80:]
    names = (folder / f"{stem}{f'-{number}' if number > 1 else ''}{suffix}" for number in range(1, 10**6))
    return next(name for name in names if not name.exists())
