"""The self-contained HTML page of a result."""

from __future__ import annotations

import base64
import hashlib
import html
import json
import string
from importlib import resources

from adversary import text
from adversary.api.explain import first_departure
from adversary.report.timeline import Timeline
from adversary.result import Result
from envs.plumbing.errors import InputError

MOST_SLOTS = 1_000_000


def page(result: Result) -> str:
    line = Timeline.of(result)
    if len(line.slots) > MOST_SLOTS:
        raise InputError(f"{len(line.slots):,} busy slots are too many for a page (limit {MOST_SLOTS:,}); write a .png")
    departure = first_departure(result)
    plan = result.instance.plan()
    plan["slot"] = line.slots.searchsorted(plan["slot"])
    data = {
        "slots": line.slots.tolist(),
        "needs": line.needs.tolist(),
        "bands": line.bands.tolist(),
        "bandNames": line.band_names(),
        "colours": line.band_colours(),
        "servers": [result.online_servers, result.servers],
        "arrivals": plan.tolist(),
        "served": [side.tolist() for side in line.served],
        "backlogs": [side.tolist() for side in line.backlogs],
        "departure": departure and int(line.slots.searchsorted(departure.slot)),
    }
    template, style, script = (
        resources.files(__package__).joinpath(f"page.{kind}").read_text("utf-8") for kind in ("html", "css", "js")
    )
    words = {
        "title": result.title,
        "headline": result.headline,
        "job_count": f"{len(result.instance):,}",
        "input": "\n".join(text.describe(result.instance, most=30)),
        "departure": str(departure or "The scheduler never departs from the offline schedule."),
        "online": "Scheduler (one run)" if result._expected else "Scheduler",
        "offline": "Optimum" if result.exact else "Best offline schedule found",
    }
    return string.Template(template).substitute(
        {key: html.escape(value) for key, value in words.items()},
        facts="".join(f"<dt>{html.escape(name)}</dt><dd>{html.escape(fact)}</dd>" for name, fact in result._facts()),
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    )
