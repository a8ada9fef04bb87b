"""What the checker made of a file."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Judged:
    """True if the file proves what it states."""

    ok: bool
    statements: tuple[str, ...]
    """What was established, or what failed."""
    unchecked: tuple[str, ...] = ()
    """The keys of a verified file that the check does not vouch for."""

    def __bool__(self) -> bool:
        return self.ok
