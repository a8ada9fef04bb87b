"""The one definition of the options that several commands share.

The command line builds its flags from these tables (`cli/options.py`), and `with_shared_docs` copies the descriptions
into the docstrings of the public functions. The game's options are checked in `envs.game.rules.Game`, and the options
for reading a file in `adversary.formats.job_files`.
"""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

F = TypeVar("F", bound=Callable[..., Any])


class SharedOption(NamedTuple):
    command_line_type: Any
    default: Any
    metavar: str | None
    """What `--help` calls the value. A flag without a value has none."""
    description: str


GAME_OPTIONS = {
    "needs": SharedOption(
        str,
        "powers",
        "powers|any|1,8",
        'The needs that jobs may have: "powers" for the powers of two and K, "any" for 1 to K, or a list.',
    ),
    "max_size": SharedOption(int, 1, "N", "W, the greatest size of a job, in slots."),
    "online_servers": SharedOption(
        int | None,
        None,
        "N",
        'The scheduler\'s number of servers, for resource augmentation; by default K, or 2K for "ra-e".',
    ),
    "max_load": SharedOption(
        float | None,
        None,
        "ρ",
        "A limit ρ on the load: any t consecutive slots release a volume, need × size, of at most ρ·K·t + burst.",
    ),
    "burst": SharedOption(int | None, None, "B", "The burst that the limit on the load allows; 2·K·W by default."),
    "against": SharedOption(
        str | None, None, "SCHEDULER", "A rival scheduler, whose schedule on K servers takes the place of the optimum."
    ),
}

READING_OPTIONS = {
    "slot": SharedOption(
        float | None, None, "SECONDS", "For a log, the length of one slot in seconds; by default the file's, or 600."
    ),
    "unit_size": SharedOption(bool, False, None, "Give every job size 1."),
    "drop_wide": SharedOption(
        bool, False, None, "Drop the jobs that need more than K servers, which are otherwise an error."
    ),
    "columns": SharedOption(
        str | None,
        None,
        "arrival=A,need=B,size=C",
        "For a log that is a table, the columns whose names are not the usual ones, by name or by number from 1: "
        '"arrival=A,need=B,size=C", or in Python a dict. There are also start, end, id and state.',
    ),
    "count": SharedOption(
        str | None, None, "cpus|nodes|gpus", 'What a need counts, if a log has several: "cpus", "nodes" or "gpus".'
    ),
    "dates": SharedOption(
        str | None,
        None,
        "HOW",
        "How to read a log's times where they are ambiguous: 03/04/2025 (day-first or month-first), 45663 (spreadsheet "
        "or seconds), 250106 (digits or seconds), 1736150400000 (milliseconds, microseconds or nanoseconds).",
    ),
    "repeats": SharedOption(
        int | None, None, "N", "For a finding, how many cycles to unroll; by default 20, or enough to fill 256 slots."
    ),
}

_DESCRIPTIONS = {
    **{name: option.description for name, option in (GAME_OPTIONS | READING_OPTIONS).items()},
    "scheduler": (
        'A built-in name such as "ra", "file.py:name" or "package.module:name", or a function or class that takes '
        "`(queue, servers)` and returns the jobs to serve."
    ),
    "servers": "K, the number of servers that the offline schedule has.",
    "horizon": "The number of slots in which jobs may arrive.",
    "evaluations": "A budget in inputs tried, in place of `seconds`. It gives the same result for a seed every time.",
    "seed": "Decides every random choice.",
    "runs": "How many fresh seeds score a randomized scheduler; at least 10.",
    "workers": "How many cores to use; all by default, of which at most four help.",
    "progress": "Is called now and then with an object that has `text`, and `share` from 0 to 1 or None.",
}


def with_shared_docs(function: F) -> F:
    """Complete the `Args:` section of a docstring with the shared description of each parameter that it leaves out.

    The section ends at the first blank line. Its entries are put in the order of the signature.
    """
    if function.__doc__ is None:  # Python was started with -OO
        return function
    introduction, _, rest = inspect.cleandoc(function.__doc__).partition("Args:\n")
    section, _, remainder = rest.partition("\n\n")
    own = {match[1]: match[0] for match in re.finditer(r"^    (\w+): .*(\n {8}.*)*", section, re.MULTILINE)}
    entries = [own.get(name) or _entry(name) for name in inspect.signature(function).parameters]
    function.__doc__ = (introduction + "Args:\n" + "\n".join(entries) + "\n\n" + remainder).rstrip()
    return function


def _entry(name: str) -> str:
    return textwrap.fill(f"{name}: {_DESCRIPTIONS[name]}", 116, initial_indent=" " * 4, subsequent_indent=" " * 8)
