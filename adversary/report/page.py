"""The self-contained HTML page of a result."""

from __future__ import annotations

import base64
import hashlib
import html
import json
import string
from importlib import resources

import numpy as np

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
        "bandNames": line.band_names(),
        "colours": line.band_colours(),
        "servers": [scored.online_servers, scored.instance.servers],
        "arrivals": plan.tolist(),
        "served": [np.column_stack(side).tolist() for side in line.served],
        "backlogs": [side.tolist() for side in line.backlogs],
        "departure": departure and int(line.slots.searchsorted(departure.slot)),
    }
    template, style, script = (
        resources.files(__package__).joinpath(f"page.{kind}").read_text("utf-8") for kind in ("html", "css", "js")
    )
    fields = {
        "title": score.title(scored),
        "headline": score.headline(scored),
        "job_count": f"{len(scored.instance):,}",
        "input": "\n".join(words.describe(scored.instance, most=30)),
        "departure": explanation.departure(departure),
        "online": score.online_name(scored).capitalize(),
        "offline": score.offline_name(scored),
    }
    return string.Template(template).substitute(
        {key: html.escape(value) for key, value in fields.items()},
        facts="".join(
            f"<dt>{html.escape(name)}</dt><dd>{html.escape(fact)}</dd>" for name, fact in score.facts(scored)
        ),
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    )
