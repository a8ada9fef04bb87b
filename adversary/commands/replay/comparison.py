"""The table in which the command line prints the results of a replay."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from adversary.formats.values import printable
from adversary.report import words
from adversary.scheduler_names import short_name
from adversary.scoring.result import Result, offline_name, why_unproved
from envs.support.text import counted


@dataclass(frozen=True)
class Comparison:
    """The results of several schedulers on one input, against one offline schedule."""

    results: list[Result]

    @property
    def interrupted(self) -> bool:
        return self.results[0].interrupted

    def to_dicts(self) -> list[dict[str, Any]]:
        return [result.to_dict() for result in self.results]

    def __str__(self) -> str:
        first = self.results[0]
        job_count = len(first.instance)

        def row(name: str, servers: int, flow: float, ratio: str) -> tuple[object, ...]:
            return name, servers, flow if type(flow) is int else f"{flow:,.1f}", f"{flow / job_count:,.3f}", ratio

        rows = [row(each.scheduler, each.online_servers, each.online_flow, _ratio_cell(each)) for each in self.results]
        rows.append(row(offline_name(first), first.servers, first.offline_flow, ""))
        heading = f"{counted(job_count, 'job')}, K = {first.servers}, last arrival in slot {first.instance.horizon:,}"
        table = words.table(("scheduler", "servers", "flow time", "per job", "ratio"), rows)
        return "\n".join([heading, table, self._what_is_proved(), *self._long_run_lines()])

    def _long_run_lines(self) -> list[str]:
        facts = []
        for result in self.results:
            if result.findings is not None:
                outcomes = [f"{finding.headline}. {finding.outcome}" for finding in result.findings]
                facts += [
                    (printable(short_name(result.scheduler)), text)
                    for text in outcomes or ["no failure shows in a long run"]
                ]
        return ["If the cycle repeats for ever (evidence, not proof):", *words.labelled(facts)] if facts else []

    def _what_is_proved(self) -> str:
        first = self.results[0]
        if first.rival:
            return "Each ratio is against the rival, not the optimum."
        if not first.exact:
            return (
                f"Not proved: {why_unproved(first)}. The optimum is between "
                f"{first.offline_bound:,} and {first.offline_flow:,}, so each ratio is an interval."
            )
        if not all(result.repeatable for result in self.results):
            return "The offline schedule is proved optimal. A ratio of one run would be another in the next."
        if any(result.sampled for result in self.results):
            return "The offline schedule is proved optimal. A mean with an interval is an estimate."
        return "The offline schedule is optimal, so the ratios are proved for this input."


def _ratio_cell(result: Result) -> str:
    cell = words.rounded_down(result.ratio)
    if result.sampled and (interval := result.confidence_interval):
        cell += f" (mean; 95%: {words.interval(*interval)})"
    elif not result.offline_is_final:
        cell += f" to {words.rounded_up(result.ratio_upper)}"
    if result.expected and not result.sampled:
        cell += " (mean of all outcomes)"
    if not result.repeatable:
        cell += " (one run)"
    return cell
