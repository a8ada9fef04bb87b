"""The self-contained HTML page of a result."""

from __future__ import annotations

import html
import json

import numpy as np

from adversary.report import bands, frame
from adversary.report.text import explanation, score, words
from adversary.report.timeline import Timeline
from adversary.results.departure import first_departure
from adversary.results.scored import Scored
from envs.plumbing.errors import InputError

MOST_SLOTS = 1_000_000


def page(scored: Scored) -> str:
    line = Timeline.of(scored)
    if len(line.slots) > MOST_SLOTS:
        raise InputError(f"{len(line.slots):,} busy slots are too many for a page (limit {MOST_SLOTS:,}); write a .png")
    departure = first_departure(scored)
    plan = scored.instance.plan()
    plan["slot"] = line.slots.searchsorted(plan["slot"])
    data = {
        "slots": line.slots.tolist(),
        "needs": line.needs.tolist(),
        "bands": line.bands.tolist(),
        "bandNames": bands.names(line.needs),
        "colours": bands.colours(line.needs),
        "servers": [scored.online_servers, scored.instance.servers],
        "arrivals": plan.tolist(),
        "served": [np.column_stack(side).tolist() for side in line.served],
        "backlogs": [side.tolist() for side in line.backlogs],
        "departure": departure and int(line.slots.searchsorted(departure.slot)),
    }
    texts = {
        "job_count": f"{len(scored.instance):,}",
        "input": "\n".join(words.describe(scored.instance, most=30)),
        "departure": explanation.departure(departure),
        "online": score.online_name(scored).capitalize(),
        "offline": score.offline_name(scored),
    }
    script = frame.resource("page.js")
    body = frame.filled(
        "page.html",
        **{key: html.escape(text) for key, text in texts.items()},
        script=script,
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    )
    return frame.framed(score.title(scored), score.headline(scored), score.facts(scored), body, script)
