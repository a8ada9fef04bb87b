"""Why an input is bad."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from adversary.results.departure import Departure
from adversary.results.scored import Scored


class Stretch(NamedTuple):
    """How the ratio moves when one repeating block of an input lasts longer."""

    first_slot: int
    ratios: list[tuple[int, Fraction]]
    """The block's slots, and the ratio then, never overstated. Empty if no block was stretched."""


class Explained(NamedTuple):
    original: Scored
    simplest: Scored
    stretch: Stretch
    departure: Departure | None
    interrupted: bool
