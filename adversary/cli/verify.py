from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import adversary
from adversary.cli import options, terminal


def command(
    file: Annotated[Path, Argument(help="A witness, a certificate or a strategy.", show_default=False)],
    scheduler: options.FileScheduler = None,
    against: Annotated[str | None, Option(help="Likewise the rival, for a witness that has one.")] = None,
    as_json: options.Json = False,
) -> None:
    """Check a witness, a certificate or a strategy, independently."""
    with terminal.working():
        verdict = adversary.verify(file, scheduler, against=against)
    terminal.show(verdict, as_json)
    raise Exit(0 if verdict else 1)
