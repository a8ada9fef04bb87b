from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import adversary
from adversary.cli import options, terminal


@dataclass
class _Table:
    results: "list[adversary.Result]"

    @property
    def interrupted(self) -> bool:
        return self.results[0].interrupted

    def to_dicts(self) -> list[dict[str, Any]]:
        return [result.to_dict() for result in self.results]

    def __str__(self) -> str:
        from adversary.api.result import record_of
        from adversary.report.text.score import comparison

        return comparison([record_of(result) for result in self.results])


def command(
    file: options.File,
    scheduler: Annotated[
        list[str] | None,
        Option(help="May be repeated. By default a witness's own, or else sfa and ra (ra-size with sizes)."),
    ] = None,
    servers: options.FileServers = None,
    online_servers: options.OnlineServers = None,
    seconds: options.OracleSeconds = 10,
    slot: options.Slot = None,
    unit_size: options.UnitSize = False,
    drop_wide: options.DropWide = False,
    columns: options.Columns = None,
    count: options.Count = None,
    dates: options.Dates = None,
    seed: options.Seed = 0,
    runs: options.Runs = 200,
    against: options.Against = None,
    out: Annotated[Path | None, Option(help="Save the first scheduler's witness, for `verify`.")] = None,
    as_json: options.Json = False,
) -> None:
    """Run schedulers and the offline optimum on your jobs or cluster log."""
    from adversary.formats.files import require_other

    if out is not None:
        require_other(out, file)
    with terminal.working() as progress:
        results = adversary.replay(
            file, scheduler, servers=servers, online_servers=online_servers, seconds=seconds, slot=slot,
            unit_size=unit_size, drop_wide=drop_wide, columns=columns, count=count, dates=dates,
            seed=seed, runs=runs, against=against, progress=progress,
        )  # fmt: skip
        if out is not None:
            results[0].save(out)
    terminal.show(_Table(results), as_json, f"Witness for {results[0].scheduler} saved to {out}" if out else "")
