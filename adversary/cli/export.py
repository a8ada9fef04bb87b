from pathlib import Path
from typing import Annotated

from typer import Option

import adversary
from adversary.cli import options, terminal


def command(
    file: options.File,
    out: Annotated[Path, Option(help="A name ending in .csv, .swf or .json, and perhaps .gz.", show_default=False)],
    servers: options.FileServers = None,
    slot: options.Slot = None,
    unit_size: options.UnitSize = False,
    drop_wide: options.DropWide = False,
    columns: options.Columns = None,
    count: options.Count = None,
    dates: options.Dates = None,
) -> None:
    """Write a file's jobs as CSV, SWF or JSON."""
    from adversary.formats.files import require_other

    require_other(out, file)
    instance = adversary.load(
        file,
        servers=servers,
        slot=slot,
        unit_size=unit_size,
        drop_wide=drop_wide,
        columns=columns,
        count=count,
        dates=dates,
    )
    adversary.export(instance, out)
    terminal.note(f"Wrote {len(instance):,} jobs for K = {instance.servers} to {out}")
