"""An exact ratio as a file: the repeating input that reaches it, and the potentials that bound it."""

from __future__ import annotations

from typing import Any

from adversary._version import __version__
from adversary.formats import files
from adversary.results.proved import Proved
from agents.exact.analysis import Slot


def figures(proved: Proved) -> dict[str, Any]:
    """The keys that `--json` prints too."""
    game, analysis = proved
    return {
        **game.scheduler.identity,
        "servers": game.servers,
        "online_servers": game.online,
        "ratio": float(analysis.ratio),
        "ratio_fraction": f"{analysis.ratio.numerator}/{analysis.ratio.denominator}",
        "needs": list(game.need_values),
        "offline_backlog": analysis.caps.offline,
        "online_backlog": analysis.caps.online,
        "online_cap_binds": analysis.online_cap_binds,
        "grows_with_cap": proved.grows_with_cap,
        "ordered": analysis.ordered,
        "assumptions": list(analysis.assumptions),
        "states": analysis.nodes,
        "prefix": [_slot(slot) for slot in analysis.prefix],
        "cycle": [_slot(slot) for slot in analysis.cycle],
    }


def document(proved: Proved, potentials: bool = True) -> dict[str, Any]:
    kind = "certificate" if potentials else "repeating"
    keys = {"format": files.FORMAT, "kind": kind, "version": __version__, **figures(proved)}
    if potentials:
        entries = proved.analysis.potentials
        keys["potentials"] = [[list(online), list(offline), value] for online, offline, value in entries]
    return keys


def _slot(slot: Slot) -> dict[str, list[int]]:
    return {"arrive": list(slot.arrive), "serve": list(slot.serve)}
