from pathlib import Path
from typing import Annotated

from typer import Option

import adversary
from adversary.cli import options, terminal


def command(
    scheduler: options.Scheduler,
    servers: options.Servers,
    offline_backlog: Annotated[int | None, Option(help="Most jobs that the optimum holds after a slot.")] = None,
    online_backlog: Annotated[int | None, Option(help="Most jobs that the scheduler holds after a slot.")] = None,
    needs: options.Needs = "powers",
    max_size: options.MaxSize = 1,
    online_servers: options.OnlineServers = None,
    memory: Annotated[float, Option(metavar="GB", help="A larger state space is refused.")] = 4,
    seconds: Annotated[float | None, Option(help="By default a minute, unless both caps are given.")] = None,
    out: Annotated[Path | None, Option(help="The certificate, which includes the repeating input.")] = None,
    as_json: options.Json = False,
) -> None:
    """Compute the worst ratio over all inputs, within caps on the backlogs."""
    with terminal.working() as progress:
        result = adversary.exact(
            scheduler, servers, offline_backlog=offline_backlog, online_backlog=online_backlog, needs=needs,
            max_size=max_size, online_servers=online_servers, memory=memory, seconds=seconds, out=out,
            progress=progress,
        )  # fmt: skip
    terminal.show(result, as_json, f"Certificate saved to {out}" if out else "")
