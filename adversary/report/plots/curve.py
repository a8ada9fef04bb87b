"""The learning curve of a training run."""

from __future__ import annotations

from matplotlib.figure import Figure

from adversary.report.plots.style import COLOURS, GUIDE, label, new_figure
from adversary.report.text import score
from adversary.results.trained import Trained


def draw(trained: Trained) -> Figure:
    title, curve, paper_ratio = score.title(trained.best), trained.curve, trained.paper_ratio
    figure, (axes,) = new_figure(7.5, 4.2)
    steps, attempts, mean, _, best_policy, best_episode = zip(*curve, strict=True)
    marker = "o" if len(curve) < 5 else None
    axes.plot(steps, mean, color=COLOURS[5], linewidth=1, marker=marker, label="mean episode, exploring")
    axes.plot(steps, best_episode, color=COLOURS[1], linestyle=":", marker=marker, label="luckiest episode")
    axes.plot(steps, best_policy, color=COLOURS[0], linewidth=2.2, marker=marker, label="trained policy (best so far)")
    if paper_ratio:
        axes.axhline(paper_ratio, color=GUIDE, linestyle="--", linewidth=1, label="the paper's construction")
    restarts = [step for step, now, before in zip(steps[1:], attempts[1:], attempts, strict=False) if now != before]
    if restarts:
        axes.plot(restarts, [0] * len(restarts), "|", color=GUIDE, markersize=12, label="fresh weights")
    axes.set(xlabel="steps", ylabel="ratio (at least)", title=label(f"Training against {title}"), ylim=(0, None))
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return figure
