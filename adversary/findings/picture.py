"""The plot and the page of a finding or a stall: the first slots of both schedules, and below them the long run."""

from __future__ import annotations

import base64
import html
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from adversary import scheduler_names
from adversary.formats import files
from adversary.formats.files import PathLike
from adversary.report import frame, output
from adversary.report.plots import schedules
from adversary.report.plots.style import BLUE, GREY, RED, new_figure, plain_text
from adversary.report.timeline import Captions, Timeline
from agents.failures import Failure, Kind
from agents.stalls import StalledRun
from envs.model.jobs import Instance
from envs.model.periodic import PeriodicSchedule
from envs.model.releases import by_slot
from envs.model.schedule import Schedule
from envs.model.scheduler import Scheduler
from envs.oracle.periodic.modulo import in_order_schedule
from envs.simulation.python import STALL_SLOTS
from envs.simulation.runner import Runner

_CYCLES_SHOWN = 4
_MIN_SLOTS = 24
_MAX_SLOTS = 130
_IDLE_SLOTS_SHOWN = 6


class Curve(NamedTuple):
    slots: Sequence[int]
    values: Sequence[float]


class Drawing(NamedTuple):
    timeline: Timeline
    captions: Captions
    long_run_title: str
    long_run_label: str
    long_run: tuple[Curve, Curve]
    """The scheduler's curve, and the other side's."""
    starved_job: int | None = None
    """Its index in the timeline's input."""


def of_failure(
    runner: Runner, failure: Failure, offline: PeriodicSchedule, rival: Scheduler | None, title: str, headline: str
) -> Drawing:
    periodic, run, servers = failure.periodic, failure.run, runner.servers
    prefix, length = len(periodic.prefix), len(periodic.cycle)
    last_slot = max(prefix + 1, min(_MAX_SLOTS, prefix + max(_MIN_SLOTS, _CYCLES_SHOWN * length)))
    repeats = math.ceil((last_slot - prefix) / length)
    instance = Instance(servers, periodic.jobs(repeats))
    quarters = [prefix + run.cycles * quarter // 4 * length for quarter in range(5)]
    if rival and failure.rival_run:
        other = _first_slots(Runner(rival, servers, servers), instance, last_slot)
        other_name = plain_text(f"{scheduler_names.short_name(rival.name)} (the rival)")
        other_backlogs = list(failure.rival_run.backlogs)
    else:
        other = Schedule.checked(instance, np.concatenate(offline.unroll(periodic, repeats)), servers)
        other_name = "offline schedule"
        other_backlogs = [offline.backlog_after(periodic, run.cycles * quarter // 4) for quarter in range(1, 5)]
    online = _first_slots(runner, instance, last_slot)
    timeline = Timeline.of(online, other, runner.online_servers, last_slot)
    captions = Captions(title, headline, "scheduler", other_name, rival is not None)

    if failure.kind is Kind.UNSTABLE or run.oldest_job is None:
        first = [int(schedule.left_after(np.array([prefix]))[0]) for schedule in (online, other)]
        curves = Curve(quarters, [first[0], *run.backlogs]), Curve(quarters, [first[1], *other_backlogs])
        return Drawing(timeline, captions, "the whole run: the queue keeps growing", "jobs waiting", curves)

    # Of identical jobs, the starved one is the one that is finished last.
    twins = np.flatnonzero((instance.table == run.oldest_job).all(axis=1))
    starved = int(twins[online.finishes[twins].argmax()])
    arrival, end = run.oldest_job[0], quarters[-1]
    other_wait = int(other.finishes[starved]) + 1 - arrival
    is_known = rival is None or other.finishes[starved] <= last_slot  # a rival's schedule is real only that far
    curves = (
        Curve([arrival, end], [0, end + 1 - arrival]),
        Curve([arrival, arrival + other_wait, end], [0, other_wait, other_wait]) if is_known else Curve([], []),
    )
    return Drawing(
        timeline, captions, "the whole run: the starved job is never finished", "its flow time", curves, starved
    )


def of_stall(runner: Runner, run: StalledRun, title: str, headline: str) -> Drawing:
    instance = run.instance
    offline_slots = np.concatenate(in_order_schedule(instance.jobs, runner.servers))
    offline = Schedule.checked(instance, offline_slots, runner.servers)
    offline_end, stall_start = int(offline_slots.max()), run.first_idle_slot
    last_slot = max(offline_end, stall_start + _IDLE_SLOTS_SHOWN)
    timeline = Timeline.of(
        _first_slots(runner, instance, last_slot, run.seed), offline, runner.online_servers, last_slot
    )
    slots = [last_slot, stall_start + STALL_SLOTS]
    curves = Curve(slots, [run.waiting_jobs] * 2), Curve(slots, [0, 0])
    captions = Captions(title, headline, "scheduler", "offline schedule", False)
    return Drawing(timeline, captions, "the whole run: nothing more is served", "jobs waiting", curves)


def _first_slots(runner: Runner, instance: Instance, last_slot: int, seed: int = 0) -> Schedule:
    """The scheduler's schedule up to `last_slot`. What is left is then served one job at a time, and is not drawn."""
    simulation, arrivals = runner.simulation(seed), by_slot(instance.releases())
    service = simulation.keep_service_log()
    while simulation.slot < last_slot and (simulation.queue or simulation.slot < instance.horizon):
        if not simulation.queue:
            simulation.slot = min(slot for slot in arrivals if slot > simulation.slot) - 1
        simulation.step(arrivals.get(simulation.slot + 1, ()))
    remaining = instance.sizes - np.bincount([job for job, _ in service], minlength=len(instance))
    late_jobs = np.repeat(np.arange(len(instance)), remaining).tolist()
    first_late_slot = max(simulation.slot, last_slot, instance.horizon) + 1
    service += [(job, slot) for slot, job in enumerate(late_jobs, first_late_slot)]
    return Schedule.checked(instance, np.array([slot for _, slot in sorted(service)]), runner.online_servers)


def draw(drawing: Drawing) -> Figure:
    figure, panels = new_figure(8, 7.4, rows=4)
    for axes in panels[:2]:
        axes.sharex(panels[2])
        axes.tick_params(labelbottom=False)
    schedules.draw_into(figure, panels[:3], drawing.timeline, drawing.captions)
    panels[2].set_title("backlog in these first slots", loc="left", fontsize=10)
    if drawing.starved_job is not None:
        _mark_starved_job(panels[0], panels[1], drawing.timeline, drawing.starved_job)

    axes = panels[3]
    for curve, colour, dashes in zip(drawing.long_run, (RED, BLUE), ("-", "--"), strict=True):
        axes.plot(
            curve.slots,
            curve.values,
            color=colour,
            linestyle=dashes,
            linewidth=1.6,
            marker="o",
            markersize=3,
            clip_on=False,
        )
    axes.set(xlabel="slot", ylabel=drawing.long_run_label, xlim=(0, None), ylim=(0, 1.08 * axes.dataLim.y1))
    axes.set_title(drawing.long_run_title, loc="left", fontsize=10)
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    return figure


def _mark_starved_job(online_axes: Axes, offline_axes: Axes, timeline: Timeline, job: int) -> None:
    """Above each schedule, draw a line from the job's arrival to its end, or an arrow if it has no end in sight."""
    arrival, need, size = timeline.online.instance.jobs[job]
    for axes, schedule in ((online_axes, timeline.online), (offline_axes, timeline.offline)):
        finish = int(schedule.finishes[job])
        is_finished = finish <= timeline.slots[-1]
        start = timeline.slots.searchsorted(arrival) - 0.5
        end = timeline.slots.searchsorted(finish) + 0.5 if is_finished else len(timeline.slots) - 0.5
        style = {
            "arrowstyle": "|-|,widthA=0.2,widthB=0.2" if is_finished else "-|>",
            "color": GREY,
            "shrinkA": 0,
            "shrinkB": 0,
        }
        position = ("data", "axes fraction")
        axes.annotate("", (end, 1.06), (start, 1.06), xycoords=position, arrowprops=style, annotation_clip=False)
        fate = f"is finished in slot {finish}" if is_finished else "is still waiting"
        name = axes.get_title("left").removesuffix(": each job has its number")
        title = f"{name}: the job of need {need} and size {size} from slot {arrival} {fate}"
        axes.set_title(title, loc="left", fontsize=10, pad=12)


def write(drawing: Drawing, paragraphs: Sequence[str], path: PathLike) -> None:
    """Write the picture, or a page with the paragraphs and the picture."""
    if output.format_of(path, output.REPORT_FORMATS) != "html":
        output.save_figure(draw(drawing), path)
        return
    picture = base64.b64encode(output.render(draw(drawing), "svg")).decode()
    text = "".join(
        f"<ul><li>{html.escape(each.strip())}</li></ul>" if each.startswith(" ") else f"<p>{html.escape(each)}</p>"
        for each in paragraphs
    )
    body = frame.fill_template("finding_page.html", text=text.replace("</ul><ul>", ""), picture=picture)
    files.write(path, frame.whole_page(drawing.captions.title, drawing.captions.headline, [], body))
