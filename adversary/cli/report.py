from pathlib import Path
from typing import Annotated, Any

from typer import Option

import adversary
from adversary.cli import options, terminal


def command(
    file: options.File,
    out: Annotated[
        Path | None, Option(help="A name ending in .html, .png, .svg or .pdf; by default a new page.")
    ] = None,
    scheduler: options.FileScheduler = None,
    servers: options.FileServers = None,
    online_servers: options.OnlineServers = None,
    seconds: options.OracleSeconds = 10,
    slot: options.Slot = None,
    unit_size: options.UnitSize = False,
    drop_wide: options.DropWide = False,
    columns: options.Columns = None,
    count: options.Count = None,
    dates: options.Dates = None,
    against: options.Against = None,
    as_json: options.Json = False,
) -> None:
    """Draw two schedules, or a strategy, as a page or a picture."""
    from adversary.formats.files import require_other
    from adversary.formats.json_file import IsAStrategy
    from adversary.report.output import PICTURES, kind_of

    with terminal.destination(out, file.stem, ".html") as out, terminal.working() as progress:
        kind_of(out, ("html", *PICTURES))
        require_other(out, file)
        result: Any
        try:
            result, *_ = adversary.replay(
                file, scheduler, servers=servers, online_servers=online_servers, seconds=seconds, slot=slot,
                unit_size=unit_size, drop_wide=drop_wide, columns=columns, count=count, dates=dates,
                against=against, progress=progress,
            )  # fmt: skip
        except IsAStrategy as strategy:
            from adversary.api.bound import Bound
            from adversary.formats import strategy_file

            if scheduler or against or servers or online_servers:
                raise
            result = Bound(strategy_file.parsed(strategy.document, file))
        result.report(out)
    terminal.show(result, as_json, f"Report saved to {out}", report=str(out))
