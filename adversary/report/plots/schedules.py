"""The plot of a result: the online schedule, the offline schedule and both backlogs, one above the other.

A short schedule of jobs with sizes is drawn as a Gantt chart with a numbered box for each job. Any other is drawn as
the number of busy servers, stacked by need, and if it is long that is averaged over bins of several slots.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Final

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import FuncFormatter, MaxNLocator

from adversary.report import job_layout, need_colours
from adversary.report.plots.style import BLUE, RED, bin_edges, draw_stacked_bands, new_figure, plain_text
from adversary.report.timeline import Captions, ServedCounts, Timeline
from envs.model.schedule import Schedule
from envs.support.native.records import Array

_MAX_DETAILED_SLOTS = 130
"""Up to this many columns, single slots and jobs are wide enough to be told apart."""
_MAX_GANTT_JOBS = 1000
_MIN_SEPARATED_SHARE = 1 / 32
"""Stacked jobs are separated by lines only if each needs at least this share of the servers."""
_SEPARATOR_WIDTH = 0.6
_PREEMPTION_MARK: Final[dict[str, Any]] = {"marker": 8, "linestyle": "", "color": "black", "markeredgecolor": "white"}
"""Marker 8 is matplotlib's caret that points left and has its base at the point."""

# The size of a panel, measured in the font of the jobs' numbers.
_PANEL_WIDTH_IN_DIGITS = 125
_PANEL_HEIGHT_IN_LINES = 13
_LINE_HEIGHT_IN_DIGITS = 1.5


def draw(timeline: Timeline, captions: Captions) -> Figure:
    figure, panels = new_figure(8, 5.6, rows=3, sharex=True)
    draw_into(figure, panels, timeline, captions)
    return figure


def draw_into(figure: Figure, panels: Sequence[Axes], timeline: Timeline, captions: Captions) -> None:
    """Draw into three panels that share their horizontal axis, and give the figure its title and legend."""
    instance = timeline.online.instance
    edges = bin_edges(len(timeline.slots))
    as_gantt = instance.max_size > 1 and len(timeline.slots) <= _MAX_DETAILED_SLOTS and len(instance) <= _MAX_GANTT_JOBS
    top, middle, bottom = panels
    online_title = f"{captions.online}: each job has its number" if as_gantt else captions.online
    for axes, title, schedule, served, servers in (
        (top, online_title, timeline.online, timeline.served[0], timeline.online_servers),
        (middle, captions.offline, timeline.offline, timeline.served[1], instance.servers),
    ):
        if as_gantt:
            _draw_gantt(axes, timeline, schedule, servers)
        else:
            _draw_busy_servers(axes, timeline, served, servers, edges)
        axes.set(ylim=(0, servers), ylabel="servers" if as_gantt else "servers busy")
        axes.set_title(title, loc="left", fontsize=10)
    _draw_backlogs(bottom, timeline, captions, edges)
    _set_slot_axis(bottom, timeline.slots, slots_per_bin=edges[1])
    for axes in (top, middle, bottom):
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    handles = _gantt_legend(timeline) if as_gantt else top.get_legend_handles_labels()[0]
    handles += bottom.get_legend_handles_labels()[0]
    figure.legend(handles=handles, loc="outside lower center", ncols=min(5, len(handles)), frameon=False, fontsize=9)
    figure.suptitle(plain_text(f"{captions.title}: {captions.headline}"), fontsize=11, wrap=True)


def _draw_busy_servers(axes: Axes, timeline: Timeline, served: ServedCounts, servers: int, edges: Array) -> None:
    busy = np.zeros((timeline.bands[-1] + 1, len(edges) - 1))
    bands, bins = timeline.bands[served.need_indices], served.columns // edges[1]
    np.add.at(busy, (bands, bins), served.counts * timeline.needs[served.need_indices])
    draw_stacked_bands(axes, busy / np.diff(edges), edges - 0.5, timeline.needs)
    if len(timeline.slots) <= _MAX_DETAILED_SLOTS:
        axes.vlines(edges - 0.5, 0, servers, color="white", linewidth=_SEPARATOR_WIDTH)
        if timeline.online.instance.max_size == 1:
            _separate_stacked_jobs(axes, timeline, served, servers)


def _separate_stacked_jobs(axes: Axes, timeline: Timeline, served: ServedCounts, servers: int) -> None:
    """Draw a line on top of each job, so that two jobs of need 2 do not look like one of need 4."""
    columns = np.repeat(served.columns, served.counts)
    needs = np.repeat(timeline.needs[served.need_indices], served.counts)
    tops = np.cumsum(needs)
    tops -= (tops - needs)[columns.searchsorted(columns)]  # each column's stack starts at 0
    shown = needs >= _MIN_SEPARATED_SHARE * servers
    axes.hlines(tops[shown], columns[shown] - 0.5, columns[shown] + 0.5, color="white", linewidth=_SEPARATOR_WIDTH)


def _draw_gantt(axes: Axes, timeline: Timeline, schedule: Schedule, servers: int) -> None:
    band_of_job = timeline.bands[timeline.needs.searchsorted(schedule.instance.needs)]
    colours, text_colours = need_colours.band_colours(timeline.needs), need_colours.text_colours(timeline.needs)
    latest_box: dict[int, job_layout.JobBox] = {}
    for box in job_layout.lay_out_jobs(schedule, servers):
        if box.start > timeline.slots[-1]:
            break
        if box.end > timeline.slots[-1]:  # the timeline may end before the schedule does
            box.end, box.preempted = timeline.slots[-1] + 1, False
        band = band_of_job[box.job]
        left, length = timeline.slots.searchsorted(box.start) - 0.5, box.end - box.start
        top, middle = box.first_server + box.need, box.first_server + box.need / 2
        corner = left, box.first_server
        axes.add_patch(Rectangle(corner, length, box.need, fc=colours[band], ec="white", lw=_SEPARATOR_WIDTH))

        # If the layout moved the job down while it ran, paint over the border where its two boxes touch.
        previous = latest_box.get(box.job)
        if previous and not previous.preempted and top > previous.first_server:
            axes.vlines(left, previous.first_server, top, color=colours[band], lw=2 * _SEPARATOR_WIDTH)
        latest_box[box.job] = box

        number = str(box.job + 1)
        width_in_digits = length * _PANEL_WIDTH_IN_DIGITS / len(timeline.slots)
        angle = _angle_that_fits(number, width_in_digits, box.need * _PANEL_HEIGHT_IN_LINES / servers)
        if angle is not None:
            font: dict[str, Any] = {"color": text_colours[band], "size": 6.5, "rotation_mode": "anchor"}
            axes.text(left + length / 2, middle, number, ha="center", va="center_baseline", rotation=angle, **font)
        if box.preempted:
            axes.plot(left + length, middle, markersize=4.5, markeredgewidth=0.5, **_PREEMPTION_MARK)


def _angle_that_fits(text: str, width_in_digits: float, height_in_lines: float) -> int | None:
    """0 if the text fits into a box of this size, 90 if it fits only on its side, and otherwise None."""
    length = len(text) + 0.5  # with a margin
    if height_in_lines >= 1 and width_in_digits >= length:
        return 0
    if width_in_digits >= _LINE_HEIGHT_IN_DIGITS and height_in_lines * _LINE_HEIGHT_IN_DIGITS >= length:
        return 90
    return None


def _gantt_legend(timeline: Timeline) -> list[Artist]:
    bands = zip(need_colours.band_names(timeline.needs), need_colours.band_colours(timeline.needs), strict=True)
    mark = Line2D([], [], markersize=7, label="preempted", **_PREEMPTION_MARK)
    return [*(Patch(facecolor=colour, label=name) for name, colour in bands), mark]


def _draw_backlogs(axes: Axes, timeline: Timeline, captions: Captions, edges: Array) -> None:
    for backlog, name, colour, dashes in (
        (timeline.backlogs[0], captions.online, RED, "-"),
        (timeline.backlogs[1], captions.offline, BLUE, "--"),
    ):
        means = np.add.reduceat(backlog, edges[:-1]) / np.diff(edges)
        axes.stairs(means, edges - 0.5, baseline=None, label=name, color=colour, linestyle=dashes, linewidth=1.6)
    axes.set(ylabel="jobs present", ylim=(0, 1.08 * axes.dataLim.y1))
    axes.set_title("backlog: the area under each line is its flow time", loc="left", fontsize=10)


def _set_slot_axis(axes: Axes, slots: Array, slots_per_bin: int) -> None:
    """The axis counts the timeline's columns from 0, and its ticks show their slots."""
    notes = []
    if slots_per_bin > 1:
        notes.append(f"means over {slots_per_bin} slots")
    if (np.diff(slots) > 1).any():
        notes.append("idle gaps cut")
    count = len(slots)
    axes.set(xlabel=f"slot ({', '.join(notes)})" if notes else "slot", xlim=(-0.5, count - 0.5))
    round_numbers = MaxNLocator(8, integer=True).tick_values(1, count)
    axes.set_xticks([number - 1 for number in round_numbers if 1 <= number <= count] or [0])
    axes.xaxis.set_major_formatter(FuncFormatter(lambda column, _: f"{slots[min(count - 1, int(column))]:,}"))
