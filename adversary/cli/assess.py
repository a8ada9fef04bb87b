from typing import Annotated

from typer import Option

import adversary
from adversary.cli import options, terminal


def command(
    scheduler: options.Scheduler,
    servers: options.Servers,
    seconds: Annotated[float | None, Option(help="Time to search and score; 60 by default.")] = None,
    evaluations: options.Evaluations = None,
    seed: options.Seed = 0,
    horizon: Annotated[int | None, Option(help="The ladder's last horizon; 16,384 or more by default.")] = None,
    needs: options.Needs = "powers",
    max_size: options.MaxSize = 1,
    online_servers: options.OnlineServers = None,
    max_load: options.MaxLoad = None,
    burst: options.Burst = None,
    against: options.Against = None,
    runs: options.Runs = 50,
    workers: options.Workers = None,
    out: options.Witness = None,
    as_json: options.Json = False,
) -> None:
    """Say how bad a scheduler is in the long run, with a witness."""
    with terminal.witness_file(out, scheduler, servers) as out, terminal.working() as progress:
        result = adversary.assess(
            scheduler, servers, seconds=seconds, evaluations=evaluations, seed=seed, horizon=horizon, needs=needs,
            max_size=max_size, online_servers=online_servers, max_load=max_load, burst=burst, against=against,
            runs=runs, workers=workers, out=out, progress=progress,
        )  # fmt: skip
    terminal.show(result, as_json, f"Witness saved to {out}", witness=str(out))
