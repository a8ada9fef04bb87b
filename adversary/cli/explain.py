from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import adversary
from adversary.cli import options, terminal


def command(
    file: Annotated[Path, Argument(help="A witness, or a JSON instance.", show_default=False)],
    scheduler: options.FileScheduler = None,
    keep: Annotated[
        float, Option(metavar="SHARE", help="The share of the ratio, up to 1, that the simpler input must keep.")
    ] = 1.0,
    seconds: Annotated[float, Option(help="Time for shrinking.")] = 10,
    out: Annotated[
        Path | None, Option(help="The simpler witness; by default a new file in the working folder.")
    ] = None,
    against: options.Against = None,
    as_json: options.Json = False,
) -> None:
    """Shrink a witness, and say why the scheduler fails on it."""
    with terminal.destination(out, f"{file.stem}-simple", ".json") as out, terminal.working() as progress:
        explanation = adversary.explain(
            file, scheduler, keep=keep, seconds=seconds, out=out, against=against, progress=progress
        )
    terminal.show(explanation, as_json, f"Witness saved to {out}", witness=str(out))
