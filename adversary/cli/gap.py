from pathlib import Path
from typing import Annotated

from typer import Option

import adversary
from adversary.cli import options, terminal


def command(
    scheduler: Annotated[list[str] | None, Option(help="May be repeated; ra and sfa by default.")] = None,
    servers: Annotated[
        list[int] | None, Option("-K", "--servers", help="May be repeated; 2, 4, … 64 by default.")
    ] = None,
    agent: Annotated[
        list[str] | None,
        Option(
            help="An agent of `search`, exact or bound. May be repeated; hill, paper, universal and exact by default."
        ),
    ] = None,
    seed: Annotated[list[int] | None, Option(help="May be repeated; 0 and 1 by default.")] = None,
    max_size: Annotated[list[int] | None, Option(help="Repeat it to plot the ratio against W.")] = None,
    online_servers: Annotated[list[int] | None, Option(help="Repeat it to plot the ratio against servers.")] = None,
    horizon: options.Horizon = 512,
    needs: options.Needs = "powers",
    max_load: options.MaxLoad = None,
    burst: options.Burst = None,
    evaluations: Annotated[int | None, Option(help="The budget of each search; 25,000 by default.")] = None,
    seconds: Annotated[float | None, Option(help="A budget in time for each search instead.")] = None,
    out: Annotated[Path, Option(help="The sweep's folder. Cells already there are not run again.")] = Path("gap"),
    plot: Annotated[str, Option(metavar="png|svg|pdf", help="The plot's format.")] = "png",
    workers: options.Workers = None,
    dask: Annotated[str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")] = None,
    as_json: options.Json = False,
) -> None:
    """Sweep schedulers, K, agents and seeds into a table, a CSV and a plot."""
    with terminal.working() as progress:
        sweep = adversary.gap(
            scheduler, servers, agents=agent, seeds=seed, max_sizes=max_size, online_servers=online_servers,
            horizon=horizon, needs=needs, max_load=max_load, burst=burst, evaluations=evaluations, seconds=seconds,
            out=out, plot=plot, workers=workers, dask=dask, progress=progress,
        )  # fmt: skip
    saved = (
        f"Saved to {out}: results.csv, gap.{plot} and the witnesses in cells/" if sweep.rows else "No cell has a ratio."
    )
    terminal.show(sweep, as_json, saved)
    if sweep.failures:
        terminal.fail(
            f"{len(sweep.failures)} of the cells failed; any others are saved, and the same command tries again"
        )
