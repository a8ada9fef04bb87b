"""`report`: draw a file. In Python the same is `replay(...)[0].report(path)`, or `bound(...).report(path)`."""

from __future__ import annotations

from typing import Any

from adversary.commands.bound.result import Bound
from adversary.commands.replay.command import replay
from adversary.findings.finding import Finding
from adversary.findings.stall import Stall, StallError
from adversary.formats import files, strategy_file
from adversary.formats.files import PathLike
from adversary.formats.json_file import StrategyFileError
from adversary.report import output
from adversary.scoring.result import Result


def report(
    path: PathLike, out: PathLike, scheduler: str | None, **replay_options: Any
) -> Result | Bound | Finding | Stall:
    """Write the page or picture of a file of jobs, a witness, a finding, a stall or a strategy. Return what was drawn.

    If the scheduler does not fail on a finding or a stall, as after a fix, the usual two schedules are drawn.
    """
    output.format_of(out, output.REPORT_FORMATS)
    files.require_separate_output(out, path)
    drawn: Result | Bound | Finding | Stall
    try:
        result = replay(path, scheduler, **replay_options)[0]
        drawn = result.findings[0] if result.findings else result
    except StallError as error:
        drawn = error.stall
    except StrategyFileError as strategy:  # the reader of jobs finds that out, which spares reading a large log twice
        if scheduler or any(replay_options.get(name) for name in ("against", "servers", "online_servers")):
            raise
        drawn = Bound(*strategy_file.parse(strategy.document, path))
    drawn.report(out)
    return drawn
