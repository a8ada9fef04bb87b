"""`Result`: one scheduler's flow time on one input beside an offline schedule's, as a summary and as a witness."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from adversary import scheduler_names
from adversary._version import __version__
from adversary.findings.finding import Finding, finding_lines
from adversary.formats import files
from adversary.formats.files import PathLike
from adversary.formats.parsed_jobs import LogOrigin
from adversary.formats.values import printable
from adversary.report import output, words
from adversary.report.timeline import Captions, Timeline
from adversary.report.words import Fact, rounded_down, rounded_up
from agents.catalog import AGENTS
from envs.model import load_limit
from envs.model.jobs import Instance
from envs.model.rounding import float_above, float_below
from envs.model.schedule import Schedule
from envs.model.scheduler import Scheduler, Seed, Setting
from envs.oracle import Solution
from envs.support.text import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ENOUGH_EVALUATIONS = 2000
"""After fewer evaluations than this, a search that found no bad input says little about the scheduler."""
LABEL_WIDTH = 15
"""It holds the longest label of `facts_of`, so that the summaries of different results line up."""
_POWERS_OF_TWO = [1 << power for power in range(32)]


def tried_too_few(agent: object, evaluations: object) -> bool:
    """Whether a search ended too early for a low ratio to mean anything. The arguments may come from a file.

    Constructions and trained policies do not depend on luck, so for them it is false.
    """
    if not isinstance(agent, str) or not isinstance(evaluations, int):
        return False
    is_search = agent == "assess" or (agent in AGENTS and not AGENTS[agent].is_construction)
    return is_search and evaluations < ENOUGH_EVALUATIONS


class MeanEstimate(NamedTuple):
    """A mean over a randomized scheduler's runs, with its 95% confidence interval from `low` to `high`."""

    mean: Fraction
    low: float
    high: float
    seeds: tuple[Seed, ...]
    probabilities: tuple[Fraction, ...] = ()
    """If `seeds` lists every outcome of the draws, the probability of each. The mean is then exact."""


class Caveat(NamedTuple):
    """A warning that a ratio may be that of one run only."""

    repeatable: bool
    """False if the scheduler is known not to repeat itself, and true if that is only suspected."""
    text: str


class PaperBaseline(NamedTuple):
    """One of the paper's constructions and its score, which a search's result is compared with."""

    agent: str
    result: Result


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """A scheduler's score on one input. `search`, `replay` and others return it; printing it gives a summary.

    `ratio` is a lower bound on the scheduler's competitive ratio. The attributes that docs/python.md lists are public.
    The others, such as the two schedules, are for the package itself and may change.

    Example:
        >>> (result,) = adversary.replay(adversary.Instance(2, [(1, 2, 3), (1, 1, 1)]), "fcfs")
        >>> result.online_flow, result.offline_flow, result.ratio
        (7, 5, Fraction(7, 5))
        >>> result.save("witness.json")
    """

    scheduler_definition: Scheduler
    online_servers: int
    """The scheduler's number of servers."""
    online: Schedule
    """The scheduler's schedule. For a randomized scheduler it is that of the first run."""
    offline: Solution
    expected: MeanEstimate | None = None
    """A randomized scheduler's expected flow time."""
    found: dict[str, Any] = field(default_factory=dict)
    """How the input was found, as the keys of a witness: agent, seed, budget, start and so on."""
    paper: PaperBaseline | None = None
    adaptive: MeanEstimate | None = None
    """The mean ratio that an adaptive agent reaches against a randomized scheduler."""
    caveat: Caveat | None = None
    rival: Scheduler | None = None
    """If set, `offline` holds this scheduler's schedule. `offline.bound` is still a bound on every schedule."""
    log: LogOrigin | None = None
    findings: list[Finding] | None = None
    """The instability and the starvation that were found. It is None if neither was looked for."""

    @property
    def scheduler(self) -> str:
        """The scheduler's name."""
        return self.scheduler_definition.name

    @property
    def parameters(self) -> dict[str, Any]:
        """The values that the scheduler was configured with."""
        return dict(self.scheduler_definition.parameters)

    @property
    def instance(self) -> Instance:
        """The input."""
        return self.online.instance

    @property
    def servers(self) -> int:
        """K, the offline schedule's number of servers."""
        return self.instance.servers

    @property
    def online_flow(self) -> int | float:
        """The scheduler's flow time; for a randomized one, the mean over all outcomes or over fresh seeds."""
        return float(self.expected.mean) if self.expected else self.online.flow

    @property
    def offline_flow(self) -> int:
        """The flow time of the best offline schedule found."""
        return self.offline.flow

    @property
    def offline_bound(self) -> int:
        """A proved lower bound on the flow time of every offline schedule."""
        return self.offline.bound

    @property
    def exact(self) -> bool:
        """Whether the offline schedule is proved optimal."""
        return self.offline.exact

    @property
    def ratio(self) -> Fraction:
        """The online flow time divided by that of a feasible offline schedule, so it never overstates."""
        return Fraction(self.expected.mean if self.expected else self.online.flow, self.offline.flow)

    @property
    def ratio_upper(self) -> Fraction:
        """The most that this input's ratio can be. It equals `ratio` if `exact` is true."""
        return self.ratio * self.offline.flow / self.offline.bound

    @property
    def confidence_interval(self) -> tuple[float, float] | None:
        """For a randomized scheduler, 95% bounds on its expected ratio on this input; otherwise None.

        If all outcomes of its draws were listed, nothing is sampled, and the bounds are `ratio` and `ratio_upper`.
        """
        if self.expected is None:
            return None
        lowest_offline = self.offline.flow if self.rival else self.offline.bound
        if not self.sampled:
            return float_below(self.ratio), float_above(self.expected.mean / lowest_offline)
        return self.expected.low / self.offline.flow, self.expected.high / lowest_offline

    @property
    def sampled(self) -> bool:
        """Whether the online flow time is a mean over seeds, and so only an estimate."""
        return self.expected is not None and not self.expected.probabilities

    @property
    def offline_is_final(self) -> bool:
        """Whether more work by the oracle could not change the ratio."""
        return self.rival is not None or self.offline.exact

    @property
    def repeatable(self) -> bool:
        """False if the scheduler answers the same input differently each time, so that `ratio` is of one run."""
        return self.caveat is None or self.caveat.repeatable

    @property
    def interrupted(self) -> bool:
        """Whether a signal cut the work short."""
        return bool(self.found.get("interrupted"))

    @property
    def paper_bound(self) -> float | None:
        """The paper's upper bound on this scheduler's competitive ratio, if this input meets its assumptions."""
        setting = Setting(self.servers, self.online_servers, self.instance.powers_of_two, self.instance.max_size)
        return self.scheduler_definition.paper_bound(setting)

    @property
    def title(self) -> str:
        """The scheduler and its servers, in words."""
        return words.scheduler_on_servers(self.scheduler, self.online_servers, self.servers)

    @property
    def headline(self) -> str:
        """The ratio, and whether it is proved for this input, in words."""
        rival = f" against {printable(self.rival.name)}" if self.rival else ""
        if self.sampled and (interval := self.confidence_interval):
            return f"expected ratio {rounded_down(self.ratio)}{rival} (95% interval {words.interval(*interval)})"
        ratio = "expected ratio" if self.expected else "ratio"
        if not self.repeatable:
            return f"{ratio} {_quotient(self)}{rival} in one run (another may differ)"
        if rival:
            return f"{ratio} {_quotient(self)}{rival}"
        if self.exact:
            return f"{ratio} {_quotient(self)} (proved for this input)"
        return f"{ratio} at least {_quotient(self)}, at most {rounded_up(self.ratio_upper)} (optimum not proved)"

    def to_dict(self) -> dict[str, Any]:
        """The figures, as `--json` prints them."""
        if self.findings is None:
            return _figures(self)
        return _figures(self) | {"findings": [finding.to_dict() for finding in self.findings]}

    def to_witness(self) -> dict[str, Any]:
        """What `save` writes: the figures, the jobs and the offline schedule."""
        witness = {"format": files.FORMAT_VERSION, **_figures(self), "version": __version__}
        if self.expected and self.sampled:
            witness["scheduler_seeds"] = list(self.expected.seeds)
        return witness | {"jobs": self.instance.jobs, "offline_slots": self.offline.schedule.by_job()}

    def save(self, path: PathLike) -> None:
        """Write the witness, which `verify` checks.

        Args:
            path: The file, which is replaced atomically. A name ending in .gz is gzipped.
        """
        files.write_json(path, self.to_witness())

    def plot(self) -> Figure:
        """The two schedules and both backlogs, as a matplotlib figure."""
        from adversary.report.plots import schedules

        return schedules.draw(self._timeline(), self._captions())

    def report(self, path: PathLike) -> None:
        """Write a self-contained page, or the plot.

        Args:
            path: A name ending in .html for the page, or in .png, .svg or .pdf for the plot.
        """
        if output.format_of(path, output.REPORT_FORMATS) == "html":
            from adversary.report.page import result_page

            files.write(path, result_page(self._timeline(), self._captions(), facts_of(self), self.log))
        else:
            output.save_figure(self.plot(), path)

    def _timeline(self) -> Timeline:
        return Timeline.of(self.online, self.offline.schedule, self.online_servers)

    def _captions(self) -> Captions:
        if self.expected is None:
            online = "scheduler"
        elif self.sampled:
            online = "scheduler (one run)"
        else:
            online = f"scheduler (likeliest outcome, probability {self.expected.probabilities[0]})"
        return Captions(self.title, self.headline, online, offline_name(self), offline_is_rival=self.rival is not None)

    def __str__(self) -> str:
        lines = [f"{self.title}: {self.headline}", *words.labelled(facts_of(self), LABEL_WIDTH)]
        lines.append(f"Input, {counted(len(self.instance), 'job')}:")
        lines += words.indented(words.describe_input(self.instance))
        return "\n".join([*lines, *finding_lines(self.findings)] if self.findings is not None else lines)

    def __repr__(self) -> str:
        return f"<Result: {self.title}, {self.headline}>"

    def _repr_html_(self) -> str:
        return output.notebook_html(str(self), self.plot())


def _figures(result: Result) -> dict[str, Any]:
    """The keys that a witness and the output of `--json` have in common."""
    keys: dict[str, Any] = {
        **result.scheduler_definition.identity,
        "servers": result.servers,
        "online_servers": result.online_servers,
        "job_count": len(result.instance),
        "online_flow": result.online_flow,
        "offline_flow": result.offline_flow,
        "offline_bound": result.offline_bound,
        "ratio": float_below(result.ratio),
        "ratio_upper": float_above(result.ratio_upper),
        "exact": result.exact,
        "paper_bound": result.paper_bound,
    }
    if result.rival:
        keys["against"] = result.rival.name
    if result.expected:
        keys.update(randomized=True, runs=len(result.expected.seeds), confidence_interval=result.confidence_interval)
        keys["sampled"] = result.sampled
    if result.expected and not result.sampled:
        keys["outcomes"] = [str(probability) for probability in result.expected.probabilities]
    if result.adaptive:
        mean, low, high, seeds, _ = result.adaptive
        keys["adaptive"] = {"ratio": float_below(mean), "confidence_interval": (low, high), "runs": len(seeds)}
    if result.caveat:
        keys.update(repeatable=result.repeatable, warning=result.caveat.text)
    if result.paper:
        keys.update(paper_construction=result.paper.agent, paper_ratio=float_below(result.paper.result.ratio))
    return keys | result.found


def offline_name(result: Result) -> str:
    """What to call the offline side. It is called the optimum only if that is proved."""
    if result.rival:
        return f"{printable(scheduler_names.short_name(result.rival.name))} (the rival)"
    return "optimum" if result.exact else "best offline schedule found"


def why_unproved(result: Result) -> str:
    if result.interrupted:
        return "the oracle was interrupted"
    return f"the oracle's {result.offline.limit} budget ran out"


def facts_of(result: Result) -> list[Fact]:
    """The labelled lines of a result's summary and of its page."""
    facts = []
    if parameters := scheduler_names.parameters_not_in_name(result.scheduler, result.parameters):
        facts.append(("parameters", printable(parameters)))
    facts += [(label, printable(statement)) for label, statement in _provenance_facts(result)]
    if log := result.log:
        facts.append(("log", f"{printable(log.file)}, in slots of {log.slot_seconds:,.10g} s from its first job"))
    if "max_load" in result.found:
        facts.append(("within", _load_limit_text(result.servers, result.found["max_load"], result.found["burst"])))
    facts.append(("flow time", _flow_times_text(result)))
    if result.adaptive:
        mean, low, high, *_ = result.adaptive
        estimate = f"mean ratio {rounded_down(mean)} (95% interval {words.interval(low, high)})"
        facts.append(("adaptive play", f"{estimate}; it reacts to the random draws, so it is no fixed input"))
    if result.paper and "searched" not in result.found:
        facts.append(("paper's input", f"{_quotient(result.paper.result)} ({result.paper.agent})"))
    if result.paper_bound is not None:
        facts.append(("paper's bound", _paper_bound_text(result, result.paper_bound)))
    return facts


def _provenance_facts(result: Result) -> list[Fact]:
    found = result.found
    if "agent" not in found:
        return []
    searched = found.get("searched")  # present if the paper's construction beat the search, and took its place
    search = searched or found
    how = f"{search['agent']}, seed {found.get('seed')}"
    if origin := found.get("origin"):
        how += f", by way of {origin}"
    if start := search.get("start"):
        how += f", from {start}"
    meaning = "; the competitive ratio is at least this" if result.repeatable else ""
    if "evaluations" not in found:
        return [("found by", how + meaning)]
    tried = counted(found["evaluations"], "input")
    if tried_too_few(search["agent"], found["evaluations"]):
        tried += ", too few to mean much"
    if searched:
        return [
            ("found by", f"the paper's construction ({found['agent']}){meaning}"),
            ("the search", f"{how} reached only {rounded_down(searched['ratio'])}; it tried {tried}"),
        ]
    return [("found by", how + meaning), ("tried", tried)]


def _load_limit_text(servers: int, max_load: float, burst: int) -> str:
    text = f"load {max_load}, burst {burst}"
    max_need = load_limit.allowance(load_limit.full_bucket(servers, max_load, burst))
    if max_need < servers:
        text += f", so that no job of a need above {max_need} can arrive"
    return text


def _paper_bound_text(result: Result, bound: float) -> str:
    text = f"at most {rounded_up(bound).rstrip('0').rstrip('.')}"
    if result.ratio > bound:
        return f"{text}, which this input refutes"
    # The bound is the one for this input. The game may have allowed needs or sizes that it does not cover.
    needs, max_size = result.found.get("needs"), result.instance.max_size
    other_needs = needs == "any" or (isinstance(needs, list) and not all(need in _POWERS_OF_TWO for need in needs))
    if other_needs or result.found.get("max_size", max_size) != max_size:
        return f"{text}, for needs and sizes like this input's; the game had others too"
    return text


def _quotient(result: Result) -> str:
    if result.expected and not result.sampled:
        return f"{result.ratio} = {rounded_down(result.ratio)}"
    return f"{result.online_flow}/{result.offline_flow} = {rounded_down(result.ratio)}"


def _flow_times_text(result: Result) -> str:
    online = f"{result.online_flow:,}"
    if result.expected and result.sampled:
        online += f" (mean of {len(result.expected.seeds)} fresh seeds)"
    elif result.expected:
        online = f"{result.expected.mean} (mean of all {len(result.expected.seeds)} outcomes of its random draws)"
    if result.rival:
        return f"{online}, and the rival's {result.offline_flow:,}"
    if result.exact:
        status = "proved optimal"
    else:
        status = f"{why_unproved(result)} with a lower bound of {result.offline_bound:,}"
    return f"online {online}, offline {result.offline_flow:,} ({status})"
