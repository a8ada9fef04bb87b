"""Which needs a game's jobs may have."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from envs.plumbing.errors import InputError, require_whole

Menu = str | Sequence[int]
"""A word: "powers" for the powers of two below K, and K, or "any" for all up to K. Or the needs themselves."""


def menu_of(given: object, servers: int) -> Menu:
    """A word or a rising tuple, from a word, a list, or a list written as "1,8"."""
    if isinstance(given, str):
        if given in ("powers", "any"):
            return given
        parts = [part.strip() for part in given.split(",")]
        listed = [int(part) for part in parts] if all(part.isdecimal() and len(part) < 20 for part in parts) else []
    else:
        listed = list(given) if isinstance(given, Iterable) else []
    if not listed:
        raise InputError(f"needs must be 'powers', 'any' or a list such as 1,{servers}, not {given!r:.60}")
    return tuple(sorted({require_whole(f"with K = {servers}, a need", need, 1, servers) for need in listed}))


def needs_on(menu: Menu, servers: int) -> tuple[int, ...]:
    if not isinstance(menu, str):
        return tuple(menu)
    if menu == "any":
        return tuple(range(1, servers + 1))
    return (*(1 << power for power in range((servers - 1).bit_length())), servers)


def as_key(menu: Menu) -> str | list[int]:
    """As a file holds it."""
    return menu if isinstance(menu, str) else list(menu)


def as_option(menu: Menu) -> str:
    """As the command line takes it."""
    return menu if isinstance(menu, str) else ",".join(map(str, menu))
