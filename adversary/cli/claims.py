from pathlib import Path
from typing import Annotated

from typer import Option

import adversary
from adversary.cli import options, terminal


def command(
    only: Annotated[
        list[str] | None, Option(help="A claim to attack, as docs/paper.md names it; may be repeated.")
    ] = None,
    effort: Annotated[float, Option(help="Multiplies every search budget.")] = 1.0,
    seed: options.Seed = 0,
    out: Annotated[Path, Option(help="The folder for witnesses and certificates.")] = Path("claims"),
    as_json: options.Json = False,
) -> None:
    """Attack each testable statement of the paper, and print the verdicts."""
    with terminal.working() as progress:
        verdicts = adversary.claims(only, effort=effort, seed=seed, out=out, progress=progress)
    terminal.show(verdicts, as_json)
