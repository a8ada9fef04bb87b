"""A schedule with sizes, drawn job by job: numbered boxes, with a mark where a job is preempted."""

from __future__ import annotations

from typing import Final

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from adversary.report import bands, lanes
from adversary.report.timeline import Timeline
from envs.model.schedule import Schedule

_PREEMPTED: Final = 8
"""matplotlib's caret to the left, with its base at the point."""
_DIGITS_ACROSS, _LINES_HIGH = 110, 13
"""How much writing a panel holds."""


def draw_jobs(axes: Axes, line: Timeline, schedule: Schedule, servers: int) -> None:
    band_of = line.bands[line.needs.searchsorted(schedule.instance.needs)]
    colours, inks = bands.colours(line.needs), bands.inks(line.needs)
    for box in lanes.boxes(schedule, servers):
        band, name = band_of[box.job], str(box.job + 1)
        left, length, middle = line.slots.searchsorted(box.start) - 0.5, box.end - box.start, box.low + box.need / 2
        axes.add_patch(Rectangle((left, box.low), length, box.need, fc=colours[band], ec="white", lw=0.6))
        if box.need * _LINES_HIGH >= servers and length * _DIGITS_ACROSS >= (len(name) + 0.5) * len(line.slots):
            axes.text(left + length / 2, middle, name, color=inks[band], size=6.5, ha="center", va="center_baseline")
        if box.preempted:
            axes.plot(left + length, middle, marker=_PREEMPTED, markersize=4, markeredgewidth=0, color=inks[band])


def legend(line: Timeline) -> list[Artist]:
    named = zip(bands.names(line.needs), bands.colours(line.needs), strict=True)
    mark = Line2D([], [], marker=_PREEMPTED, linestyle="", color="black", label="preempted")
    return [*(Patch(facecolor=colour, label=name) for name, colour in named), mark]
