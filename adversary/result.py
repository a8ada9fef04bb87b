"""A scheduler's score on one input, with both schedules."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from adversary import text
from adversary._version import __version__
from adversary.formats import files
from adversary.formats.files import PathLike
from adversary.formats.values import printable
from adversary.loading import names
from agents.catalog import AGENTS
from envs.model.jobs import Instance
from envs.model.schedule import Schedule
from envs.model.scheduler import Scheduler, Setting
from envs.oracle import Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ENOUGH_INPUTS = 2000


class Estimate(NamedTuple):
    """A mean over fresh seeds, with its 95% confidence interval."""

    mean: Fraction
    low: float
    high: float
    seeds: tuple[int, ...]


class Caveat(NamedTuple):
    """Why a ratio may not be what it seems."""

    repeatable: bool
    text: str


def too_few(agent: object, evaluations: object) -> bool:
    """Whether a search ended too early for a low ratio to mean anything. Constructions and policies need no luck."""
    searches = isinstance(agent, str) and agent in AGENTS and not AGENTS[agent].scripted
    return searches and isinstance(evaluations, int) and evaluations < ENOUGH_INPUTS


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """`ratio` is the online flow time over that of an offline schedule in hand, so it never overstates.

    For a randomized scheduler the online flow time is a mean over fresh seeds: see `confidence_interval`.
    """

    _scheduler: Scheduler
    online_servers: int
    _online: Schedule
    _offline: Solution
    _expected: Estimate | None = None
    found: dict[str, Any] = field(default_factory=dict)
    """How the input was found: agent, seed, budget, start."""
    _paper: tuple[str, Result] | None = None
    _adaptive: Estimate | None = None
    _caveat: Caveat | None = None

    @property
    def scheduler(self) -> str:
        return self._scheduler.name

    @property
    def parameters(self) -> dict[str, Any]:
        """The values that the scheduler was configured with."""
        return dict(self._scheduler.parameters)

    @property
    def repeatable(self) -> bool:
        """False if the scheduler answers the same input differently each time, so that `ratio` is of one run."""
        return self._caveat is None or self._caveat.repeatable

    @property
    def instance(self) -> Instance:
        return self._online.instance

    @property
    def servers(self) -> int:
        return self.instance.servers

    @property
    def online_flow(self) -> int | float:
        return float(self._expected.mean) if self._expected else self._online.flow

    @property
    def offline_flow(self) -> int:
        return self._offline.flow

    @property
    def offline_bound(self) -> int:
        return self._offline.bound

    @property
    def exact(self) -> bool:
        """Whether the offline schedule is proved optimal."""
        return self._offline.exact

    @property
    def ratio(self) -> Fraction:
        return Fraction(self._expected.mean if self._expected else self._online.flow, self.offline_flow)

    @property
    def ratio_upper(self) -> Fraction:
        """The most that this input's ratio can be; equal to `ratio` if `exact`."""
        return self.ratio * self.offline_flow / self.offline_bound

    @property
    def confidence_interval(self) -> tuple[float, float] | None:
        """For a randomized scheduler, 95% bounds on its expected ratio on this input."""
        if self._expected is None:
            return None
        return self._expected.low / self.offline_flow, self._expected.high / self.offline_bound

    @property
    def interrupted(self) -> bool:
        return bool(self.found.get("interrupted"))

    @property
    def paper_bound(self) -> float | None:
        """The paper's upper bound for this scheduler, if this input meets its assumptions."""
        instance = self.instance
        setting = Setting(self.servers, self.online_servers, instance.powers_of_two, instance.max_size)
        return self._scheduler.paper_bound(setting)

    def to_dict(self) -> dict[str, Any]:
        """The figures, as `--json` prints them."""
        summary: dict[str, Any] = {
            **self._scheduler.identity,
            "servers": self.servers,
            "online_servers": self.online_servers,
            "job_count": len(self.instance),
            "online_flow": self.online_flow,
            "offline_flow": self.offline_flow,
            "offline_bound": self.offline_bound,
            "ratio": float(self.ratio),
            "ratio_upper": float(self.ratio_upper),
            "exact": self.exact,
            "paper_bound": self.paper_bound,
        }
        if self._expected:
            summary.update(
                randomized=True, runs=len(self._expected.seeds), confidence_interval=self.confidence_interval
            )
        if self._adaptive:
            mean, low, high, seeds = self._adaptive
            summary["adaptive"] = {"ratio": float(mean), "confidence_interval": (low, high), "runs": len(seeds)}
        if self._caveat:
            summary.update(repeatable=self.repeatable, warning=self._caveat.text)
        if self._paper:
            summary.update(paper_construction=self._paper[0], paper_ratio=float(self._paper[1].ratio))
        return {**summary, **self.found}

    def to_witness(self) -> dict[str, Any]:
        seeds = {"scheduler_seeds": list(self._expected.seeds)} if self._expected else {}
        return {
            "format": files.FORMAT,
            **self.to_dict(),
            "version": __version__,
            **seeds,
            "jobs": self.instance.jobs,
            "offline_slots": self._offline.schedule.by_job(),
        }

    def save(self, path: PathLike) -> None:
        """Write the witness, atomically."""
        files.write_json(path, self.to_witness())

    def plot(self) -> Figure:
        """The two schedules and both backlogs, as a matplotlib figure."""
        from adversary.report.schedules import draw

        return draw(self)

    def report(self, path: PathLike) -> None:
        """Write a self-contained page (`.html`) or the plot (`.png`, `.svg`, `.pdf`)."""
        from adversary.report.output import write_report

        write_report(self, path)

    @property
    def headline(self) -> str:
        """The ratio, and whether it is exact."""
        if interval := self.confidence_interval:
            return f"expected ratio {text.down(self.ratio)} (95% interval {text.span(*interval)})"
        value = f"{self.online_flow}/{self.offline_flow} = {text.down(self.ratio)}"
        if not self.repeatable:
            return f"ratio {value} in one run (another may differ)"
        if self.exact:
            return f"ratio {value} (exact for this input)"
        return f"ratio at least {value}, at most {text.up(self.ratio_upper)} (optimum not proved)"

    @property
    def title(self) -> str:
        extra = f" against {self.servers} offline" if self.online_servers != self.servers else ""
        return f"{printable(self.scheduler)} on {self.online_servers} servers{extra}"

    def _facts(self) -> list[tuple[str, str]]:
        facts = []
        if unnamed := names.unnamed(self.scheduler, self.parameters):
            facts.append(("parameters", printable(unnamed)))
        facts += [(name, printable(fact)) for name, fact in self._provenance()]
        runs = f" (mean of {len(self._expected.seeds)} fresh seeds)" if self._expected else ""
        optimal = f"the oracle's {self._offline.limit} budget ran out with a lower bound of {self.offline_bound:,}"
        flows = f"online {self.online_flow:,}{runs}, offline {self.offline_flow:,}"
        facts.append(("flow time", f"{flows} ({'proved optimal' if self.exact else optimal})"))
        if self._adaptive:
            mean, low, high, _ = self._adaptive
            span = f"{text.down(mean)} (95% interval {text.span(low, high)})"
            facts.append(("adaptive play", f"mean ratio {span}; it sees the coins' effects, so it is no fixed input"))
        if self._paper and "searched" not in self.found:
            name, other = self._paper
            facts.append(
                ("paper's input", f"{other.online_flow}/{other.offline_flow} = {text.down(other.ratio)} ({name})")
            )
        if (bound := self.paper_bound) is not None:
            broken = ", which this input refutes" * (self.ratio > bound)
            facts.append(("paper's bound", f"at most {text.up(bound).rstrip('0').rstrip('.')}{broken}"))
        return facts

    def _provenance(self) -> list[tuple[str, str]]:
        found = self.found
        if "agent" not in found:
            return []
        searched = found.get("searched")
        finder = searched or found
        how = f"{finder['agent']}, seed {found.get('seed')}"
        if start := finder.get("start"):
            how += f", from {start}"
        bound = "; the worst ratio is at least this" if self.repeatable else ""
        if "evaluations" not in found:
            return [("found by", how + bound)]
        count = found["evaluations"]
        tried = "1 input" if count == 1 else f"{count:,} inputs"
        if too_few(finder["agent"], count):
            tried += ", too few to mean much"
        if searched:
            own = f"{how} reached only {text.down(searched['ratio'])}; it tried {tried}"
            return [("found by", f"the paper's construction ({found['agent']}){bound}"), ("the search", own)]
        return [("found by", how + bound), ("tried", tried)]

    def __str__(self) -> str:
        lines = [f"{self.title}: {self.headline}", *(f"  {name:<14} {fact}" for name, fact in self._facts())]
        lines += [f"Input, {len(self.instance):,} jobs:", *(f"  {line}" for line in text.describe(self.instance))]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Result: {self.title}, {self.headline}>"

    def _repr_html_(self) -> str:
        from adversary.report.output import notebook_html

        return notebook_html(str(self), self.plot())


def comparison(results: Sequence[Result]) -> str:
    """Several schedulers on one input, as a table."""
    first = results[0]
    rows = []
    for result in results:
        ratio = text.down(result.ratio) + ("" if result.exact else f" to {text.up(result.ratio_upper)}")
        if interval := result.confidence_interval:
            ratio = f"{text.down(result.ratio)} (mean; 95%: {text.span(*interval)})"
        ratio += " (one run)" * (not result.repeatable)
        rows.append((result.scheduler, result.online_servers, result.online_flow, ratio))
    rows.append(("optimum" if first.exact else "best offline", first.servers, first.offline_flow, ""))
    cells = [(name, n, flow if type(flow) is int else f"{flow:,.1f}", f"{flow / len(first.instance):,.3f}", ratio)
             for name, n, flow, ratio in rows]  # fmt: skip
    footer = "The offline schedule is proved optimal, so the ratios are exact for this input."
    if not all(result.repeatable for result in results):
        footer = "The offline schedule is proved optimal. A ratio of one run would be another in the next."
    if not first.exact:
        footer = (
            f"Not exact: the oracle's {first._offline.limit} budget ran out. The optimum is between "
            f"{first.offline_bound:,} and {first.offline_flow:,}, so each ratio is an interval."
        )
    head = f"{len(first.instance):,} jobs, K = {first.servers}, last arrival in slot {first.instance.horizon:,}"
    return "\n".join([head, text.table(("scheduler", "servers", "flow time", "per job", "ratio"), cells), footer])
