"""`assess`: search for findings, and then score the best input at each of a series of doubling horizons."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

from adversary import scoring, signals
from adversary.commands import arguments
from adversary.commands.assess.assessment import Assessment
from adversary.commands.assess.growth import GrowthVerdict, HorizonScore, growth_of
from adversary.findings.recorder import FindingRecorder
from adversary.formats.files import PathLike
from adversary.loading import SchedulerLike, resolve, resolve_rival
from adversary.options import with_shared_docs
from adversary.scoring import FULL_WORK, Effort, SeedPurpose, audit, fresh_seeds
from adversary.scoring.checkpoint import Checkpoint, provenance
from adversary.scoring.result import Result
from agents.budget import Budget
from agents.constructions import universal
from agents.failures import Kind
from agents.hill.stages import doubling_horizons
from agents.horizon_doubling.doubling import HorizonDoubling, HorizonResult
from agents.horizon_doubling.seed_generators import ExhaustiveOutcome, play_universal
from agents.periodic.failure_search import FailureSearch
from agents.search import Progress, Reporter, Search
from envs.game.rules import Game
from envs.model.jobs import Instance
from envs.support.cancellation import CancelToken
from envs.support.clock import Stopwatch
from envs.support.errors import InputError

_DEFAULT_SECONDS = 60
_DEFAULT_RUNS = 50
_FIRST_HORIZON = 32
_FIRST_HORIZON_PER_SIZE = 4

# The search for findings comes first. After the first of these shares of the budget, it goes on to one of the others.
# An unstable scheduler's ratio only reflects the horizon, so little is kept for that.
_FIRST_PERIODIC_SHARE = 0.36
_SHARE_IF_STABLE = 0.4
_SHARE_IF_UNSTABLE = 0.7
_PERIODIC_HORIZON = 256
"""If the work ends before the doubling has a result, the witness is a periodic input that is cut off here."""

# What scoring the best input of one horizon may cost.
_RUNS_PER_HORIZON = 10
_WORK_PER_HORIZON = FULL_WORK // 50
_WORK_PER_SLOT = 300

# Once an input passes one of these limits, the next horizon's witness would take long to verify. They hold for the two
# budgets below. More seconds raise both in proportion, and fewer evaluations lower the one on the flow time.
_MAX_JOBS = 150_000
_MAX_FLOW = 40_000_000
_REFERENCE_SECONDS = 60
_REFERENCE_EVALUATIONS = 40_000

_HEAVY_FLOW = 2_000_000
"""From this flow time on, even the fewest evaluations of a horizon take longer than the time that it is given."""
_SCORES_PER_HORIZON = 3
"""The least work at a horizon and after it takes about as long as scoring its input this many times."""
_PAPER_BASELINE_HORIZON = 256


@with_shared_docs
def assess(
    scheduler: SchedulerLike,
    servers: int,
    *,
    seconds: float | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    horizon: int | None = None,
    needs: str | Sequence[int] = "powers",
    max_size: int = 1,
    online_servers: int | None = None,
    max_load: float | None = None,
    burst: int | None = None,
    against: SchedulerLike | None = None,
    runs: int = _DEFAULT_RUNS,
    workers: int | None = None,
    out: PathLike | None = None,
    progress: Reporter | None = None,
) -> Assessment:
    """Find the least load at which a scheduler is unstable or starves a job, and whether its ratio is bounded.

    It first searches short inputs that repeat for ever, and then uses all agents at horizons that double. Instability,
    or a ratio that keeps growing, is evidence that the competitive ratio is unbounded. Ctrl-C ends the work early.

    Args:
        seconds: The time to search and score; 60 by default. Compiling and starting the workers come on top.
        horizon: The last horizon; by default 16,384 slots, or more for a large K or size. The doubling stops sooner if
            the inputs get too heavy for the budget.
        out: The file for the witness. It is also written after Ctrl-C and, if an input can still be scored, after a
            failure. A second Ctrl-C leaves only the last interim save, if there was one. Each finding is saved beside
            it, and a stall in its place.

    Returns:
        The `Result` of the worst input found, which also has `findings`, `growth`, `ladder` and `within_caps`.

    Raises:
        `InputError` for a bad argument, and `SchedulerError` if the scheduler fails, breaks the rules or stalls.

    Example:
        >>> assessment = adversary.assess("greedy", 4, horizon=512, evaluations=3000)
        >>> assessment.growth
        'grows'
        >>> [finding.kind for finding in assessment.findings]
        ['unstable', 'starvation']
        >>> [horizon for horizon, ratio in assessment.ladder]
        [32, 64, 128, 256, 512]
    """
    subject, rival = resolve(scheduler), resolve_rival(against)
    game = Game(subject, servers, 1, needs, max_size, online_servers, max_load, burst, rival)
    if horizon is None:
        horizon = _default_last_horizon(game)
    if seconds is None and evaluations is None:
        seconds = _DEFAULT_SECONDS
    budget = arguments.budget(seconds, workers, evaluations=evaluations)
    seed, runs, report = arguments.require_seed(seed), arguments.require_runs(runs), arguments.reporter(progress)
    checkpoint = Checkpoint(out)
    assessment = AssessRun(dataclasses.replace(game, horizon=horizon), budget, seed, runs, checkpoint, report).run()
    audit.warn(assessment.caveat)
    return assessment


def _default_last_horizon(game: Game) -> int:
    """A power of two from 2^14 to 2^18 that is, within those limits, at least 256·K and 256·W."""
    wanted = min(2**18, max(2**14, 256 * game.servers, 256 * game.max_size))
    return 1 << (wanted - 1).bit_length()


@dataclass
class AssessRun:
    """One assessment, from its checked arguments to its saved result. The game's horizon is the last to be tried."""

    game: Game
    budget: Budget
    seed: int
    runs: int
    checkpoint: Checkpoint
    report: Reporter

    def __post_init__(self) -> None:
        self._audit = audit.Audit(self.game.scheduler, many_runs=True, rival=self.game.rival)
        self._scores: list[HorizonScore] = []
        self._best: Result | None = None
        self._scoring_seconds: list[float] = []
        self._exhaustive = ExhaustiveOutcome(None)
        self._horizon = 0
        self._early_end = ""
        self._periodic_candidates: list[tuple[float, Instance]] = []
        self._doubt = ""
        self._rising_ratios: tuple[float, ...] = ()

    def run(self) -> Assessment:
        with signals.graceful() as interrupt, self.checkpoint.saving_stalls(self.game):
            search = Search(self.game, self.budget, self.seed, report=self._on_progress)
            recorder = FindingRecorder(search, "assess", self.checkpoint.path)
            self.checkpoint.run_search(
                search, lambda: self._explore(search, interrupt), lambda: self._best_so_far(search), interrupt
            )
            with interrupt.finishing():
                if (best := self._best_so_far(search)) is None:
                    raise InputError("no input was tried; give a larger budget")
                result = self._final_score(best, search, hurried=interrupt.cancelled)
                result = dataclasses.replace(result, findings=recorder.findings())
                result.found["interrupted"] = interrupt.cancelled
                self.checkpoint.save(result)
        return self._assessment(result, search)

    def _on_progress(self, progress: Progress) -> None:
        stage = f"horizon {self._horizon:,}" if self._horizon else "repeating inputs"
        self.report(progress._replace(text=f"{stage}: {progress.text}"))

    def _explore(self, search: Search, interrupt: CancelToken) -> None:
        with FailureSearch(search, self._periodic_horizon) as failure_search:
            failure_search.explore(search.budget_share(_FIRST_PERIODIC_SHARE))
            is_promising = failure_search.suspects_instability
            end = _SHARE_IF_UNSTABLE if is_promising else _SHARE_IF_STABLE
            failure_search.explore_and_finish(max(0.0, end - search.share_of_budget_used))
            if failure_search.suspects_instability:
                self._doubt = "on a repeating input the queue was still growing when the run ended"
        # The doubling begins at a shorter horizon, at which these inputs must not count.
        self._periodic_candidates, search.candidates = search.candidates, []
        if search.done:
            self._early_end = self._reason_to_stop(search, interrupt, 0.0)
        else:
            self._double(search, interrupt)

    @property
    def _periodic_horizon(self) -> int:
        return min(_PERIODIC_HORIZON, self.game.horizon)

    def _best_so_far(self, search: Search) -> Result | None:
        """The best result of the doubling. If that ended early, a periodic input or a construction may be better."""
        horizon, candidates = self._periodic_horizon, self._periodic_candidates or search.candidates
        if not candidates or (self._scores and self._scores[-1].horizon >= horizon):
            return self._best
        has_doubled = bool(self._scores)
        estimate, instance = candidates[0]
        if self._best is None or estimate > self._best.ratio:
            self._score_horizon(HorizonResult(horizon, instance, "periodic"), search)
        if not has_doubled and search.done and search.failure is None and universal.applies(self.game):
            releases = self.game.admitted(play_universal(dataclasses.replace(self.game, horizon=horizon)))
            if len(releases):
                self._score_horizon(HorizonResult(horizon, self.game.instance(releases), "universal"), search)
        return self._best

    def _double(self, search: Search, interrupt: CancelToken) -> None:
        """Search at each horizon in turn, until the last one or until there is a reason to stop."""
        horizons = doubling_horizons(
            self.game.horizon, max(_FIRST_HORIZON, _FIRST_HORIZON_PER_SIZE * self.game.max_size)
        )
        with HorizonDoubling(search, horizons) as doubling:
            for horizon in horizons:
                self._horizon = horizon
                stopwatch = Stopwatch()
                if found := doubling.climb(horizon):
                    self._score_horizon(found, search)
                if horizon < horizons[-1]:
                    self._early_end = self._reason_to_stop(search, interrupt, stopwatch.elapsed)
                    if self._early_end:
                        break
            self._exhaustive = doubling.exhaustive_outcome

    def _score_horizon(self, found: HorizonResult, search: Search) -> None:
        best, stopwatch = self._best, Stopwatch()
        if best is None or found.instance != best.instance:
            seconds = max(1.0, self.budget.seconds / 40) if self.budget.seconds else None
            seeds = fresh_seeds(self.seed, SeedPurpose.CHOOSING, _RUNS_PER_HORIZON)
            effort = Effort(seconds, _WORK_PER_HORIZON + _WORK_PER_SLOT * found.horizon, seeds)
            result = scoring.score(self.game, found.instance, effort)
            self._scoring_seconds.append(stopwatch.elapsed)
            if best is None or result.ratio > best.ratio:
                how = {"horizon": found.horizon, "origin": found.origin, "interrupted": True}
                self._best = best = dataclasses.replace(result, found=provenance("assess", search) | how)
                self.checkpoint.save_interim(best)
        if search.done and self._scores and found.instance.horizon <= self._scores[-1].horizon:
            # The budget ran out before a longer input was tried. A score for this horizon would suggest a plateau.
            self._scores[-1] = self._scores[-1]._replace(ratio=best.ratio, input_horizon=best.instance.horizon)
        else:
            self._scores.append(HorizonScore(found.horizon, best.ratio, best.instance.horizon))
            if found.rising_ratios or not search.done:  # once the budget is spent, no generator is evaluated
                self._rising_ratios = found.rising_ratios

    def _reason_to_stop(self, search: Search, interrupt: CancelToken, seconds_at_this_horizon: float) -> str:
        """Why the next horizon should not be tried, or an empty string if it should."""
        out_of_budget = "for want of a larger budget"
        if interrupt.cancelled:
            return "on a signal"
        if search.done:
            return out_of_budget
        if self._best is None:
            return ""
        if self.budget.evaluations is not None:
            scale = min(1.0, self.budget.evaluations / _REFERENCE_EVALUATIONS)
        else:
            scale = max(1.0, search.token.seconds / _REFERENCE_SECONDS)
        if len(self._best.instance) > _MAX_JOBS * max(1.0, scale) or self._best.online_flow > _MAX_FLOW * scale:
            return "since a longer input would be slow to check"
        if self._seconds_for_next_horizon(self._best, seconds_at_this_horizon) > search.token.seconds_left:
            return out_of_budget
        return ""

    def _seconds_for_next_horizon(self, best: Result, seconds_at_this_horizon: float) -> float:
        """Predict the least time that one more horizon would take, from how the time for scoring has grown."""
        if len(self._scoring_seconds) < 2:  # the first score includes loading the oracle, so it shows no trend
            return sum(self._scoring_seconds)
        *_, earlier, last = self._scoring_seconds
        # Doubling the horizon doubles the flow time if the backlog is bounded, and quadruples it if the backlog grows.
        factor = min(4.0, max(2.0, last / earlier)) if earlier else 4.0
        final_scores = self.runs / _RUNS_PER_HORIZON if best.sampled else 0
        seconds = last * factor * (_SCORES_PER_HORIZON + final_scores)
        if best.online_flow > _HEAVY_FLOW:
            seconds = max(seconds, 1.5 * seconds_at_this_horizon)
        return seconds

    def _final_score(self, best: Result, search: Search, hurried: bool) -> Result:
        """Score the best input in full. A sampled scheduler gets fresh seeds, so that choosing it adds no luck."""
        self.report(Progress("scoring the best input with the exact oracle"))
        if hurried:
            seconds = 1.0
        elif self.budget.seconds:
            seconds = min(3.0, max(1.0, search.token.seconds_left / 2))
        else:
            seconds = None
        seeds = fresh_seeds(self.seed, SeedPurpose.FINAL_SCORE, _RUNS_PER_HORIZON if hurried else self.runs)
        effort = Effort(seconds, FULL_WORK // 3, seeds)
        result = scoring.rescore(best, best.instance, effort) if best.sampled else scoring.refine(best, effort)
        found = best.found | {"horizon": self._scores[-1].horizon, "evaluations": search.evaluations}
        paper = None
        if not hurried:
            short_game = dataclasses.replace(self.game, horizon=min(_PAPER_BASELINE_HORIZON, found["horizon"]))
            paper = scoring.score_paper_construction(short_game, seconds / 4 if seconds else None)
            if paper:
                found["paper_horizon"] = short_game.horizon
        return dataclasses.replace(self._audit.annotate(result), found=found, paper=paper)

    def _assessment(self, result: Result, search: Search) -> Assessment:
        game, (analysis, why_no_analysis) = self.game, self._exhaustive
        brief_ratio = self._scores[-1].ratio  # the horizons that show the best input get its final score
        scores = [each._replace(ratio=result.ratio) if each.ratio == brief_ratio else each for each in self._scores]
        limit = analysis.ratio if analysis and game.rival is None and game.max_load is None else None
        if Kind.UNSTABLE in search.confirmed:
            verdict = GrowthVerdict("grows", "the scheduler is unstable, so the ratio only reflects the horizon")
        else:
            verdict = growth_of(
                scores, game.servers, game.max_size, search.evaluations, limit, self._doubt, self._rising_ratios
            )
        if game.rival is not None:
            analysis, why_no_analysis = None, "the exhaustive search compares with the optimum alone"
        elif game.max_size > 1:
            analysis = None
            why_no_analysis = "here the exhaustive search had only jobs of size 1; try `adversary exact`"
        return Assessment(
            **vars(result),
            ladder=[(each.horizon, each.ratio) for each in scores],
            growth=verdict.word,
            growth_reason=verdict.reason,
            early_end=self._early_end,
            analysis=analysis,
            why_no_analysis=why_no_analysis,
        )
