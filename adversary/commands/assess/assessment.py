"""`Assessment`, the result of `assess`."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from adversary import scheduler_names
from adversary.commands.assess.input_parts import describe_parts
from adversary.findings.finding import finding_lines
from adversary.formats.values import printable
from adversary.report import words
from adversary.report.departure import departure_lines, first_departure
from adversary.scoring.result import LABEL_WIDTH, Result, facts_of
from agents.exact.analysis import ExactAnalysis
from envs.model.rounding import float_above, float_below
from envs.support.text import counted

_VERDICTS = {
    "grows": "It grows with the horizon (evidence, not proof)",
    "levels": "It levels off (evidence, not proof; a flaw may have been missed)",
    "unclear": "Whether it grows with the horizon is unclear",
}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Assessment(Result):
    """The `Result` of the worst input that `assess` found, with its `findings` and the ratio at each horizon.

    Attributes:
        growth: One of "grows", "levels" and "unclear". It is "grows" for an unstable scheduler, and is otherwise read
            off `ladder`. It is evidence, not proof.
        ladder: For each horizon, the highest ratio that was proved with at most that many slots.
    """

    ladder: list[tuple[int, Fraction]]
    growth: str
    growth_reason: str
    early_end: str
    """Why the doubling stopped below the horizon that was asked for, if it did."""
    analysis: ExactAnalysis | None
    """The exhaustive search, if it bounds the ratios of this game within its caps."""
    why_no_analysis: str

    @property
    def within_caps(self) -> dict[str, Any] | None:
        """The worst `ratio` of all inputs within `offline_backlog` and `online_backlog`, with its `assumptions`.

        `at_least` is as for `exact`. It is None if the exhaustive search does not cover this game.
        """
        if self.analysis is None:
            return None
        return {
            "ratio": self.analysis.ratio,
            "offline_backlog": self.analysis.caps.offline,
            "online_backlog": self.analysis.caps.online,
            "at_least": self.analysis.leaves_out_inputs,
            "assumptions": list(self.analysis.assumptions),
        }

    def to_dict(self) -> dict[str, Any]:
        """The figures, as `--json` prints them."""
        within_caps = self.within_caps
        if within_caps is not None:
            within_caps["ratio"] = float_above(within_caps["ratio"])
        return {
            **super().to_dict(),
            "ladder": [[horizon, float_below(ratio)] for horizon, ratio in self.ladder],
            "growth": self.growth,
            "within_caps": within_caps,
        }

    def __str__(self) -> str:
        """Instability leads, since an unstable scheduler's ratio says little. Otherwise the ratio does."""
        findings = self.findings or []
        if findings and findings[0].kind == "unstable":
            lines = [f"{self.title}: {findings[0].headline}", *findings[0].lines(), *finding_lines(findings, skip=1)]
            return "\n".join([*lines, f"Worst input: {self.headline}", *self._ratio_lines()])

        lines = [f"{self.title}: {self.headline}", *self._ratio_lines()]
        departure = first_departure(self.online, self.offline.schedule)
        if departure is not None and self.ratio > 1:
            other = printable(scheduler_names.short_name(self.rival.name)) if self.rival else "offline"
            lines += departure_lines(departure, other)
        return "\n".join([*lines, *describe_parts(self), *finding_lines(findings)])

    def _ratio_lines(self) -> list[str]:
        lines = textwrap.wrap(f"{_VERDICTS[self.growth]}: {self.growth_reason}.", words.WIDTH)
        lines += words.indented(self._ratios_table().split("\n"))

        facts = [("horizons", f"end early {self.early_end}")] if self.early_end else []
        # The paper's input is scored at a short horizon only, so its ratio would mislead beside these.
        facts += [fact for fact in facts_of(self) if fact[0] != "paper's input"]
        return lines + words.labelled([*facts, ("upper bound", self._upper_bound_text())], LABEL_WIDTH)

    def __repr__(self) -> str:
        return f"<Assessment: {self.title}, {self.headline}, {self.growth}>"

    def _ratios_table(self) -> str:
        horizons = ["horizon", *(f"{horizon:,}" for horizon, _ in self.ladder)]
        label = "mean ratio" if self.sampled else "ratio at least"
        return words.table(horizons, [[label, *(words.rounded_down(ratio, 2) for _, ratio in self.ladder)]])

    def _upper_bound_text(self) -> str:
        """The result of the exhaustive search. A ratio that the caps hold down is not called an upper bound."""
        analysis = self.analysis
        if analysis is None:
            return f"none: {self.why_no_analysis}"
        caps = analysis.caps
        inputs = "inputs of any load" if "max_load" in self.found else "inputs"
        backlogs = f"backlogs of up to {caps.offline} offline and {caps.online} online"
        none = f"none: trying all {inputs} with {backlogs} gives {analysis.ratio}"
        if analysis.ratio < self.ratio:
            return f"{none}, but this input passes those caps"
        if analysis.grows_with_cap:
            return f"{none}, and that rises with the caps"
        if analysis.leaves_out_inputs:
            return f"{none}, but the scheduler passes its cap"
        held = f"at most {counted(caps.offline, 'job')} after a slot, and the scheduler {caps.online}"
        assumed = "".join(f"; assumes that {assumption}" for assumption in analysis.assumptions)
        return f"{analysis.ratio}, exhaustive within caps: for {inputs} on which the optimum holds {held}{assumed}"
