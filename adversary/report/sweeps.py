"""The plot of a sweep: the ratio against K, or against the greatest size or the online servers where those vary."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from adversary.report.style import COLOURS, GUIDE, MARKERS, label, new_figure

Rows = Sequence[dict[str, Any]]
_AXES = {
    "servers": "servers, K",
    "max_size": "greatest size, W",
    "online_servers": "the scheduler's servers",
}


def draw(found: Rows, exhaustive: Rows) -> Figure:
    """In an SVG, every marker is a link to its witness."""
    rows = [*found, *exhaustive]
    names = sorted({row["scheduler"] for row in rows})
    axis = "servers"
    for key in ("max_size", "online_servers"):
        if len({(r["scheduler"], r["servers"], r[key]) for r in rows}) > len(
            {(r["scheduler"], r["servers"]) for r in rows}
        ):
            axis = key
    facets = [key for key in ("servers", "max_size") if key != axis]
    panels = sorted({tuple(row[key] for key in facets) for row in rows})
    columns = min(3, len(panels))
    figure, grid = new_figure(max(7.5, 3.8 * columns), 1.2 + 3.8 * -(-len(panels) // 3), -(-len(panels) // 3), columns)
    for axes in grid[len(panels) :]:
        axes.set_visible(False)
    for axes, panel in zip(grid, panels, strict=False):
        here = [row for row in rows if tuple(row[key] for key in facets) == panel]
        xs = sorted({row[axis] for row in here})
        for number, name in enumerate(names):
            _series(
                axes, sorted((row for row in here if row["scheduler"] == name), key=lambda r: r[axis]), axis, number
            )
        _guides(axes, axis, xs, here[0]["servers"])
        axes.set_yscale("log", base=2)
        if axis != "online_servers":
            axes.set_xscale("log", base=2)
        axes.set_xticks(xs, map(str, xs))
        axes.yaxis.set_major_locator(LogLocator(2, (1.0, 1.25, 1.5) if axes.dataLim.y1 < 4 else (1.0,)))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
        axes.set(xlabel=_AXES[axis], ylabel="ratio")
        shown = [f"{'K' if key == 'servers' else 'W'} = {v}" for key, v in zip(facets, panel, strict=True) if v > 1]
        axes.set_title(", ".join(shown), fontsize=10)
    legend = {text: handle for axes in grid for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=3, frameon=False, fontsize=8.5)
    return figure


def _series(axes: Axes, rows: Rows, axis: str, number: int) -> None:
    colour, marker = COLOURS[number % len(COLOURS)], MARKERS[number % len(MARKERS)]
    for exhaustive in (False, True):
        points = [row for row in rows if (row["evidence"] == "exhaustive") == exhaustive]
        if axis == "max_size":  # an input with smaller sizes counts for every greater W too
            points = [
                max(points[: place + 1], key=lambda other: other["ratio"]) | {axis: row[axis]}
                for place, row in enumerate(points)
            ]
        if points:
            name = label(points[0]["scheduler"].rpartition(":")[2])
            x, y = [row[axis] for row in points], [row["ratio"] for row in points]
            look: dict[str, Any] = {"s": 130, "facecolors": "none"} if exhaustive else {"s": 28, "facecolors": colour}
            text = f"{name}: exact within caps" if exhaustive else f"{name}: worst input found"
            links = [row["witness"] for row in points]
            axes.scatter(x, y, marker=marker, edgecolors=colour, label=text, urls=links, zorder=3, **look)
            if not exhaustive:
                axes.plot(x, y, color=colour, linewidth=1.5)
    if bounds := {row[axis]: row["paper_bound"] for row in rows if row["paper_bound"]}:
        text = f"{label(rows[0]['scheduler'])}: the paper's upper bound"
        axes.plot(list(bounds), list(bounds.values()), "-._", color=colour, linewidth=1.1, markersize=9, label=text)


def _guides(axes: Axes, axis: str, xs: list[int], servers: int) -> None:
    def guide(x: Any, y: Any, dashes: Any, text: str) -> None:
        axes.plot(x, y, color=GUIDE, linestyle=dashes, linewidth=1, label=text, zorder=1)

    if axis == "servers":
        k = np.geomspace(xs[0] / (1.2 if len(xs) == 1 else 1), xs[-1] * (1.2 if len(xs) == 1 else 1), 50)
        guide(k, k, (0, (6, 3)), "K")
        guide(k, k / 2, (0, (2, 2)), "K/2")
        guide(k, k / 4 + 0.5, (0, (1, 3)), "the paper's lower bound, K/4 + 1/2")
    elif axis == "max_size":
        lower = [max(servers / 4 + 0.5, math.log2(size)) for size in xs]
        guide(xs, lower, (0, (1, 3)), "the paper's lower bound, in order: max(K/4 + 1/2, log₂ W)")
    else:
        guide(xs, [1] * len(xs), (0, (2, 2)), "as good as the optimum on K")
