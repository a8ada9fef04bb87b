"""Decides from the ratios at doubling horizons whether a scheduler's ratio grows without bound.

It is not needed for an unstable scheduler, whose ratio always does.

This is a heuristic, and its verdict is evidence, not proof. If the backlog grows in proportion to time, each doubling
of the horizon about doubles the ratio. If the ratio is bounded and approaches its limit like 1/horizon, each doubling
adds about half as much as the one before. The last three doublings are compared with these two patterns, and whatever
fits neither is "unclear". `make benchmark ONLY=blind` measures the thresholds on schedulers with known answers.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from adversary.scoring.result import ENOUGH_EVALUATIONS
from envs.support.text import counted

_DOUBLINGS = 3

# At a horizon below the first of these, or below the second times K or W, even a bounded ratio is still rising fast.
_MIN_HORIZON = 512
_MIN_HORIZON_PER_UNIT = 32

# Factors by which the ratio rises: in one doubling, and in all three together.
_GROWING = 1.15
_CLEARLY_GROWING = 1.25
_GROWING_IN_TOTAL = 2.2
_FLAT = 1.005
_NEARLY_FLAT = 1.025
_FLAT_IN_TOTAL = 1.12

_SHRINKING_RISE = 0.85
"""If each rise is at most this fraction of the one before, the rises have a finite sum."""
_NEAR_THE_BEST = 0.5
_NEAR_THE_LIMIT = 0.95
_BUDGET_MARGIN = 1.5
"""The advice on a larger budget allows for the fact that a run may spend only a part of it."""


class HorizonScore(NamedTuple):
    """What `assess` knows after one horizon."""

    horizon: int
    ratio: Fraction
    """The highest ratio that was proved with at most this many slots."""
    input_horizon: int
    """The horizon of the input with that ratio."""


class GrowthVerdict(NamedTuple):
    word: str
    """One of "grows", "levels" and "unclear"."""
    reason: str


def growth_of(
    scores: list[HorizonScore],
    servers: int,
    max_size: int,
    evaluations: int,
    known_limit: Fraction | None = None,
    doubt: str = "",
    rising_ratios: Sequence[float] = (),
) -> GrowthVerdict:
    """Give the verdict on the scores of rising horizons, for a scheduler that was not found to be unstable.

    `known_limit` is the worst ratio within the caps of an exhaustive search, to which some repeating input tends.
    `doubt` is any other reason why flat ratios should not be trusted, as a clause. `rising_ratios` are those of one
    family of inputs at the same horizons, if they still grow quickly. A bounded input with a higher ratio may hide
    them.
    """
    min_horizon = max(_MIN_HORIZON, _MIN_HORIZON_PER_UNIT * max(servers, max_size))
    if len(scores) <= _DOUBLINGS or scores[-1].horizon < min_horizon:
        needed = f"that takes four horizons, and one of at least {min_horizon:,} slots"
        return GrowthVerdict("unclear", f"the horizons are too short to tell; {needed}")

    last = scores[-1 - _DOUBLINGS :]
    factors = [float(later.ratio / earlier.ratio) for earlier, later in itertools.pairwise(last)]
    *_, earlier_rise, rise = (float(later.ratio - earlier.ratio) for earlier, later in itertools.pairwise(last))
    total_factor = float(last[-1].ratio / last[0].ratio)
    seen = "the last three doublings added {:.1%}, {:.1%} and {:.1%}".format(*(factor - 1 for factor in factors))

    median_factor = sorted(factors)[1]
    is_steady = median_factor >= _GROWING and total_factor >= _GROWING_IN_TOTAL
    still_grows = factors[-1] >= _CLEARLY_GROWING or (factors[-1] >= _GROWING and rise >= earlier_rise)
    if is_steady and still_grows:
        return GrowthVerdict("grows", seen)
    if len(rising_ratios) > _DOUBLINGS and rising_ratios[-1] >= _NEAR_THE_BEST * last[-1].ratio:
        family_factor = rising_ratios[-1] / rising_ratios[-1 - _DOUBLINGS]
        if family_factor >= _GROWING_IN_TOTAL:
            return GrowthVerdict("grows", f"{seen}, and on another family of inputs it rose {family_factor:.1f} times")

    is_slowing = factors[-1] <= _FLAT or (factors[-1] <= _NEARLY_FLAT and rise <= _SHRINKING_RISE * earlier_rise)
    if not is_slowing or total_factor > _FLAT_IN_TOTAL:
        return GrowthVerdict("unclear", f"{seen}, which is neither steady growth nor an end to it")

    # The ratios are flat. That means "levels" only if none of the following suggests that a flaw was missed.
    needed_evaluations = ENOUGH_EVALUATIONS * max_size  # with sizes there are more inputs to try
    if evaluations < needed_evaluations:
        times = math.ceil(_BUDGET_MARGIN * needed_evaluations / max(1, evaluations))
        advice = f"that takes {needed_evaluations:,}, so try {times} times the budget"
        return GrowthVerdict("unclear", f"{seen}, but too few inputs were tried for that to mean much; {advice}")
    if rising_ratios:
        doubt = "the ratio of another input is lower and still grows quickly"
    if doubt:
        return GrowthVerdict("unclear", f"{seen}, but {doubt}")
    if known_limit is not None and last[-1].ratio < _NEAR_THE_LIMIT * known_limit:
        return GrowthVerdict("unclear", f"{seen}, but a repeating input tends to {known_limit}")
    if last[-1].input_horizon <= last[0].horizon:
        # No longer input did better, so these horizons repeat one input and say nothing about long ones.
        if last[-1].ratio == known_limit:
            return GrowthVerdict(
                "levels", f"a short input attains {known_limit}, the worst ratio within the caps below"
            )
        slots = counted(last[-1].input_horizon, "slot")
        return GrowthVerdict(
            "unclear", f"the last four horizons repeat one input of {slots}, as no longer one was worse"
        )
    return GrowthVerdict("levels", seen)
