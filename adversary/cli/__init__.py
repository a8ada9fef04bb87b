"""The command line. Each command parses, calls the public API and prints."""

from __future__ import annotations

import os
import sys
import traceback
from typing import Annotated

import typer

from adversary import AdversaryError, __version__
from adversary.cli import (
    claims,
    exact,
    explain,
    export,
    figures,
    gap,
    listing,
    replay,
    report,
    search,
    terminal,
    train,
    verify,
)

app = typer.Typer(
    help="Find, check and explain the worst inputs for online schedulers of multi-server jobs.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for _module in (search, train, replay, exact, verify, explain, report, export, gap, claims, figures, listing):
    app.command("list" if _module is listing else _module.__name__.rpartition(".")[2])(_module.command)


def _version(asked: bool) -> None:
    if asked:
        print(f"adversary {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    pass


def main() -> None:
    """Exit with 0 when done, 1 if a verification failed, 2 on bad input or a misbehaving scheduler, 130 on Ctrl-C."""
    try:
        with terminal.session():
            app(prog_name="adversary")
    except AdversaryError as error:
        terminal.fail(str(error))
    except MemoryError:
        terminal.fail("out of memory; use a smaller K, horizon or input")
    except SystemError as error:  # how Ctrl-C surfaces if it lands while compiled code is returning
        if "KeyboardInterrupt" not in "".join(traceback.format_exception(error)):
            raise
        sys.exit(130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
