from pathlib import Path
from typing import Annotated

from typer import Option

import adversary
from adversary.cli import options, terminal


def command(
    servers: options.Servers,
    online_servers: options.OnlineServers = None,
    needs: options.Needs = "powers",
    horizon: Annotated[int | None, Option(help="The most slots with arrivals. Few give a short proof.")] = None,
    seconds: Annotated[float | None, Option(help="Time for the search; 45 by default.")] = None,
    positions: Annotated[int | None, Option(help="A budget in positions instead, which repeats exactly.")] = None,
    memory: Annotated[
        float, Option(metavar="GB", help="The most memory for the positions that the search keeps.")
    ] = 1.5,
    out: Annotated[Path | None, Option(help="The strategy; by default a new file in the working folder.")] = None,
    as_json: options.Json = False,
) -> None:
    """Find a ratio that can be forced on every deterministic scheduler."""
    stem = f"strategy-k{servers}-n{online_servers or servers}"
    with terminal.destination(out, stem, ".json") as out, terminal.working() as progress:
        result = adversary.bound(
            servers, online_servers=online_servers, needs=needs, horizon=horizon, seconds=seconds,
            positions=positions, memory=memory, out=out, progress=progress,
        )  # fmt: skip
    terminal.show(result, as_json, f"{'Strategy saved' if result.ratio > 1 else 'Saved'} to {out}", strategy=str(out))
