from pathlib import Path
from typing import Annotated

from typer import Option

import adversary
from adversary.cli import options, terminal


def command(
    runs: Annotated[int, Option(help="Random inputs for each bar.")] = 20,
    seed: options.Seed = 0,
    out: Annotated[Path, Option(help="The folder for the table and the plot.")] = Path("figures"),
    plot: Annotated[str, Option(metavar="png|svg|pdf", help="The plot's format.")] = "png",
    as_json: options.Json = False,
) -> None:
    """Regenerate the paper's five figures, with error bars and the optimum."""
    with terminal.working() as progress:
        measured = adversary.figures(runs=runs, seed=seed, out=out, plot=plot, progress=progress)
    terminal.show(measured, as_json, f"Saved to {out}: figures.csv and figures.{plot}")
