"""`search`: let an agent look for a scheduler's worst input, score what it finds, and save that, even after Ctrl-C."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from adversary import scoring, signals
from adversary.commands import arguments
from adversary.commands.search import candidates
from adversary.findings.recorder import FindingRecorder
from adversary.formats import job_files
from adversary.formats.files import PathLike
from adversary.formats.parsed_jobs import ReadOptions
from adversary.loading import SchedulerLike, resolve, resolve_rival
from adversary.loading.agents import LoadedAgent, load_agent
from adversary.options import with_shared_docs
from adversary.scoring import audit
from adversary.scoring.checkpoint import Checkpoint, provenance
from adversary.scoring.result import ENOUGH_EVALUATIONS, Result, tried_too_few
from agents.budget import Budget
from agents.search import Progress, Reporter, Search, ignore_progress
from envs.game.rules import Game
from envs.model import load_limit
from envs.model.jobs import Instance
from envs.model.rounding import float_below
from envs.support.cancellation import CancelToken
from envs.support.errors import InputError
from envs.support.logger import log

_DEFAULT_SECONDS = 10
_DEFAULT_EPISODES_OF_A_POLICY = 100
_SECONDS_BETWEEN_SAVES = 5
_SEARCH_TIME_PER_SAVE_TIME = 20
"""A save scores the best input, which can be slow. This keeps saving to a twentieth of the time."""


@with_shared_docs
def search(
    scheduler: SchedulerLike,
    servers: int,
    *,
    horizon: int = 64,
    agent: PathLike | None = None,
    seconds: float | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    needs: str | Sequence[int] = "powers",
    max_size: int = 1,
    online_servers: int | None = None,
    max_load: float | None = None,
    burst: int | None = None,
    against: SchedulerLike | None = None,
    start: PathLike | Instance | None = None,
    runs: int = scoring.DEFAULT_RUNS,
    workers: int | None = None,
    out: PathLike | None = None,
    progress: Reporter | None = None,
) -> Result:
    """Search for the input on which a scheduler does worst compared with the offline optimum.

    The ratio found is a lower bound on the scheduler's competitive ratio; a worse input may exist. Ctrl-C ends the
    search early, and the best input so far is scored and returned.

    Args:
        agent: A name from `adversary list`, the folder of a training run, or a strategy that `bound` saved, which is
            played to its end whatever the horizon. By default "hill" searches, and the paper's construction is
            returned if it is the worse input.
        seconds: The time for the search; 10 by default. Compiling and the final score come on top.
        start: An input, or its file, for "hill" to improve.
        out: The file for the witness. It is also written after Ctrl-C and, if an input can still be scored, after a
            failure. A second Ctrl-C leaves only the last interim save, if there was one. A stall is saved in its place,
            and the findings of the agent "periodic" beside it.

    Returns:
        The `Result` of the worst input found.

    Raises:
        `InputError` for a bad argument, and `SchedulerError` if the scheduler fails, breaks the rules or stalls.

    Example:
        >>> worst = adversary.search("ra", 8, evaluations=20_000)
        >>> worst.ratio, worst.exact
        (Fraction(173, 45), True)
    """
    subject, rival = resolve(scheduler), resolve_rival(against)
    game = Game(subject, servers, horizon, needs, max_size, online_servers, max_load, burst, rival)
    budget = arguments.budget(seconds, workers, evaluations=evaluations)
    seed, runs, report = arguments.require_seed(seed), arguments.require_runs(runs), arguments.reporter(progress)
    checkpoint = Checkpoint(out)
    loaded = load_agent("hill" if agent is None else agent)
    result = SearchRun(game, loaded, budget, seed, runs, checkpoint, report, prefer_paper=agent is None).run(start)
    audit.warn(result.caveat)
    if tried_too_few(loaded.name, tried := result.found["evaluations"]):
        log.warning(
            "Inputs tried: only %s, too few to say that no input is much worse. Allow for %s at the least, with a "
            "larger budget or a shorter horizon.", f"{tried:,}", f"{ENOUGH_EVALUATIONS:,}",
        )  # fmt: skip
    return result


@dataclass
class SearchRun:
    """One search, from its checked arguments to its saved result. A sweep runs one for each cell."""

    game: Game
    agent: LoadedAgent
    budget: Budget
    seed: int = 0
    runs: int = scoring.DEFAULT_RUNS
    checkpoint: Checkpoint = field(default_factory=lambda: Checkpoint(None))
    report: Reporter = ignore_progress
    prefer_paper: bool = False
    """Whether the paper's construction becomes the result if it beats the agent."""

    def __post_init__(self) -> None:
        has_limit = self.budget.seconds is not None or self.budget.evaluations is not None
        if not has_limit and not self.agent.is_construction:  # a construction ends by itself
            if self.agent.fingerprint:  # a trained policy
                self.budget = dataclasses.replace(self.budget, evaluations=_DEFAULT_EPISODES_OF_A_POLICY)
            else:
                self.budget = dataclasses.replace(self.budget, seconds=_DEFAULT_SECONDS)
        self._audit = audit.Audit(self.game.scheduler, many_runs=True, rival=self.game.rival)
        self._start_name: str | None = None
        self._saved_ratio = 0.0
        self._next_save = _SECONDS_BETWEEN_SAVES / 5

    def run(self, start: PathLike | Instance | None = None) -> Result:
        start_instance = None if start is None else self._read_start(start)
        with signals.graceful() as interrupt, self.checkpoint.saving_stalls(self.game):
            search = Search(self.game, self.budget, self.seed, start_instance)
            recorder = FindingRecorder(search, self.agent.name, self.checkpoint.path)
            search.report = lambda progress: self._on_progress(search, progress)
            self.checkpoint.run_search(
                search, lambda: self.agent.play(search), lambda: self._best_so_far(search), interrupt
            )
            if not search.candidates and start_instance is None:
                raise InputError(f"the agent {self.agent.name} released no job")
            with interrupt.finishing():
                result = self._score_and_save(search, interrupt)
                if self.agent.name == "periodic":
                    result = dataclasses.replace(result, findings=recorder.findings())
                return result

    def _read_start(self, start: PathLike | Instance) -> Instance:
        if self.agent.name != "hill":
            raise InputError(f"only the agent hill can start from an input, not {self.agent.name}")
        game = self.game
        if isinstance(start, Instance):
            instance, self._start_name = Instance(game.servers, start.table), "an instance"
        else:
            instance, self._start_name = job_files.read(start, ReadOptions(game.servers)).instance, os.fspath(start)
        if not load_limit.is_within_limit(instance, game.rules):
            raise InputError(f"the start passes the limit of load {game.max_load} with burst {game.burst}")
        return instance

    def _on_progress(self, search: Search, progress: Progress) -> None:
        """Pass the progress on, and now and then save the best input so far."""
        self.report(progress)
        now = search.token.elapsed
        is_due = now >= self._next_save and search.best_ratio > self._saved_ratio and not search.done
        if is_due and self.checkpoint.takes_interim_results and (best := self._best_so_far(search)):
            self.checkpoint.save_interim(best)
            pause = max(_SECONDS_BETWEEN_SAVES, _SEARCH_TIME_PER_SAVE_TIME * (search.token.elapsed - now))
            self._saved_ratio, self._next_save = search.best_ratio, search.token.elapsed + pause

    def _best_so_far(self, search: Search) -> Result | None:
        if not search.candidates:
            return None
        result = self._audit.annotate(candidates.score_first_quickly(search))
        return dataclasses.replace(result, found=self._provenance(search, interrupted=True))

    def _score_and_save(self, search: Search, interrupt: CancelToken) -> Result:
        self.report(Progress("scoring the best input with the exact oracle"))
        if interrupt.cancelled:
            seconds = 1.0
        elif self.budget.seconds:
            seconds = max(2.0, self.budget.seconds / 4)
        else:
            seconds = None  # the result of a budget in evaluations must not depend on the clock
        result = self._audit.annotate(candidates.score_best(search, seconds, self.runs))
        result = dataclasses.replace(result, found=self._provenance(search, interrupted=False))
        try:
            if not interrupt.cancelled:
                result = self._compare_with_paper(result, search, seconds)
        finally:  # the scheduler may yet fail on the paper's input
            result.found["interrupted"] = interrupt.cancelled
            self.checkpoint.save(result)
        return result

    def _compare_with_paper(self, result: Result, search: Search, seconds: float | None) -> Result:
        """Return the result with its baselines beside it, or the paper's input if that is worse and is preferred."""
        paper = scoring.score_paper_construction(self.game, seconds / 2 if seconds else None)
        if paper is None or not self.prefer_paper or paper.result.ratio <= result.ratio:
            return dataclasses.replace(result, paper=paper, adaptive=candidates.adaptive_ratio(search))
        searched = {"agent": self.agent.name, "ratio": float_below(result.ratio), "start": self._start_name}
        found = result.found | {"agent": paper.agent, "start": None, "searched": searched}
        caveat = result.caveat or self._audit.annotate(paper.result).caveat
        return dataclasses.replace(paper.result, found=found, paper=paper, caveat=caveat)

    def _provenance(self, search: Search, interrupted: bool) -> dict[str, Any]:
        return provenance(self.agent.name, search) | {"start": self._start_name, "interrupted": interrupted}
