from pathlib import Path
from typing import Annotated

from typer import Option

import adversary
from adversary.cli import options, terminal

_AGENT = (
    "A name from `adversary list`, the folder of a training run, or a strategy from `adversary bound`. By default hill "
    "searches, and the paper's input is saved if it is worse."
)


def command(
    scheduler: options.Scheduler,
    servers: options.Servers,
    horizon: options.Horizon = 64,
    agent: Annotated[str | None, Option(help=_AGENT)] = None,
    seconds: Annotated[float | None, Option(help="Time for the search; 10 by default.")] = None,
    evaluations: options.Evaluations = None,
    seed: options.Seed = 0,
    needs: options.Needs = "powers",
    max_size: options.MaxSize = 1,
    online_servers: options.OnlineServers = None,
    max_load: options.MaxLoad = None,
    burst: options.Burst = None,
    against: options.Against = None,
    start: Annotated[Path | None, Option(help="An input for hill climbing to improve.")] = None,
    runs: options.Runs = 200,
    workers: options.Workers = None,
    out: options.Witness = None,
    as_json: options.Json = False,
) -> None:
    """Search for a scheduler's worst input, and save it as a witness."""
    with terminal.witness_file(out, scheduler, servers) as out, terminal.working() as progress:
        result = adversary.search(
            scheduler, servers, horizon=horizon, agent=agent, seconds=seconds, evaluations=evaluations, seed=seed,
            needs=needs, max_size=max_size, online_servers=online_servers, max_load=max_load, burst=burst,
            against=against, start=start, runs=runs, workers=workers, out=out, progress=progress,
        )  # fmt: skip
    terminal.show(result, as_json, f"Witness saved to {out}", witness=str(out))
