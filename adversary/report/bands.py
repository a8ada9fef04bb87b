"""The colour band of each need: its own, or if needs are many, one shared with its neighbours. Needs come rising."""

from __future__ import annotations

import numpy as np

from envs.plumbing.native.records import Array

MOST_BANDS = 9


def of(needs: Array) -> Array:
    return np.arange(len(needs)) * min(len(needs), MOST_BANDS) // len(needs)


def names(needs: Array) -> list[str]:
    groups = [needs[of(needs) == band] for band in range(min(len(needs), MOST_BANDS))]
    return [f"need {group[0]}" + f"-{group[-1]}" * (len(group) > 1) for group in groups]


def colours(needs: Array) -> list[str]:
    """Light for narrow jobs, dark for wide ones."""
    from matplotlib import colormaps, colors

    shades = np.linspace(0.97, 0.12, min(len(needs), MOST_BANDS)) if len(needs) > 1 else [0.3]
    return [colors.to_hex(colormaps["cividis"](shade)) for shade in shades]
