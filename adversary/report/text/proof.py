"""An exact ratio in words, with all that it leaves out."""

from __future__ import annotations

from adversary.formats.values import printable
from adversary.report.text import words
from adversary.results import names
from adversary.results.proved import Proved
from agents.exact.analysis import Analysis, Slot, unroll
from envs.model.blocks import Block, compress


def summary(proved: Proved) -> str:
    game, analysis = proved
    scheduler, caps = game.scheduler, analysis.caps
    needs = "every need" if game.needs == "any" else f"needs {', '.join(map(str, game.need_values))}"
    lines = [
        f"{words.seating(scheduler.name, game.online, game.servers)}: worst ratio {analysis.ratio} = "
        f"{words.down(analysis.ratio)}, exhaustive within caps",
        f"  covers     inputs of any length, with size 1 and {needs} ({analysis.nodes:,} states)",
        f"  left out   inputs on which the optimum must hold more than {caps.offline} jobs after a slot",
    ]
    if analysis.online_cap_binds:
        lines.append(f"             inputs on which the scheduler holds more than {caps.online}")
    else:
        lines.append(f"             (the scheduler never passes its own cap of {caps.online})")
    if unnamed := names.unnamed(scheduler.name, scheduler.parameters):
        lines.append(f"  with       {printable(unnamed)}")
    lines.append("  seen       the scheduler's state changed in no call, and it read no clock")
    lines += [f"  assumes    {assumption} (tested, not proved)" for assumption in analysis.assumptions]
    lines += _trends(analysis)
    if (bound := scheduler.paper_bound(game.setting)) is not None:
        lines.append(f"  paper      at most {bound:g} on every input")
    lines += ["Worst input: this prefix", *_slot_lines(game.servers, analysis.prefix)]
    lines += ["then repeat this for ever", *_slot_lines(game.servers, analysis.cycle)]
    return "\n".join(lines)


def _trends(analysis: Analysis) -> list[str]:
    lines = []
    for caps, ratio in analysis.smaller:
        side, cap = ("offline", caps.offline) if caps.offline != analysis.caps.offline else ("online", caps.online)
        trend = "the ratio grows with this cap, so the true one may be higher" if ratio < analysis.ratio else "the same"
        lines.append(f"  trend      {ratio} with an {side} cap of {cap}: {trend}")
    return lines


def _slot_lines(servers: int, slots: list[Slot]) -> list[str]:
    instance = unroll(servers, slots, [], 0)
    blocks = compress(instance)
    if quiet := len(slots) - instance.horizon:
        blocks.append(Block(quiet, ((),)))
    return words.indented(words.block_lines(blocks, most=40) or ["(none)"])
