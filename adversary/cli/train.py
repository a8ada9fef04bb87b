from pathlib import Path
from typing import Annotated

from typer import Option

import adversary
from adversary.cli import options, terminal


def command(
    schedulers: options.Family,
    servers: options.Servers,
    out: Annotated[Path, Option(help="A new folder for the run.", show_default=False)],
    horizon: Annotated[int | None, Option(help="The number of slots with arrivals; 64 by default.")] = None,
    seconds: Annotated[float | None, Option(help="Time to train for; 60 by default, and 240 for several.")] = None,
    steps: Annotated[int | None, Option(help="A budget in steps, which repeats exactly.")] = None,
    seed: Annotated[int | None, Option(help="Seed of every random choice; 0 by default.")] = None,
    algorithm: Annotated[str | None, Option("--algorithm", "--algo", metavar="ppo|a2c", help="PPO by default.")] = None,
    needs: Annotated[str | None, Option(metavar="powers|any|1,8", help="As for search.")] = None,
    max_size: Annotated[int | None, Option(help="The greatest job size; 1 by default.")] = None,
    online_servers: options.OnlineServers = None,
    max_load: options.MaxLoad = None,
    burst: options.Burst = None,
    resume: Annotated[bool, Option("--resume", help="Continue the run in --out, for a further budget.")] = False,
    as_json: options.Json = False,
) -> None:
    """Train an adversary that adapts, against one scheduler or several."""
    with terminal.working() as progress:
        training = adversary.train(
            schedulers, servers, out=out, horizon=horizon, seconds=seconds, steps=steps, seed=seed, algorithm=algorithm,
            needs=needs, max_size=max_size, online_servers=online_servers, max_load=max_load, burst=burst,
            resume=resume, progress=progress,
        )  # fmt: skip
    where = (
        f"the witnesses are in {out / 'against'}" if len(schedulers) > 1 else f"the worst input is {out / 'best.json'}"
    )
    terminal.show(training, as_json, f"Run saved to {out}; {where}")
