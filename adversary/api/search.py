"""`search`: let an agent look for a scheduler's worst input, and score what it finds."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from adversary import arguments, audit, finalists, interrupts, scoring
from adversary.audit import Audit
from adversary.formats import files, inputs
from adversary.formats.files import PathLike
from adversary.loading import SchedulerLike, resolve
from adversary.loading.agents import LoadedAgent, load_agent
from adversary.result import ENOUGH_INPUTS, Result, too_few
from agents.budget import Budget
from agents.search import Progress, Reporter, Search, unreported
from agents.workers.pool import available_cores
from envs.game.rules import Game
from envs.model.jobs import Instance
from envs.plumbing.clock import INTERRUPT
from envs.plumbing.errors import AdversaryError, InputError

DEFAULT_SECONDS = 10
_TRAINED_EVALUATIONS = 100
_SECONDS_BETWEEN_SAVES = 5


def search(
    scheduler: SchedulerLike,
    servers: int,
    *,
    horizon: int = 64,
    agent: PathLike | None = None,
    seconds: float | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    needs: str = "powers",
    max_size: int = 1,
    online_servers: int | None = None,
    start: PathLike | Instance | None = None,
    runs: int = scoring.RUNS,
    workers: int | None = None,
    out: PathLike | None = None,
    progress: Reporter | None = None,
) -> Result:
    """The worst input that `agent` (a name, or the folder of a training run) finds, scored by the exact oracle.

    With no agent named, "hill" searches, and the paper's construction is returned if it is the worse input.
    The budget is `seconds` (10 by default) or `evaluations`; the latter gives the same result for a seed every time.
    `start` is an input for "hill" to improve. The witness goes to `out`, if given, however the search ends.
    Ctrl-C ends the search early.
    """
    game = Game(resolve(scheduler), servers, horizon, needs, max_size, online_servers)
    arguments.require_budget(seconds, evaluations, "evaluations")
    arguments.require_seed(seed)
    arguments.require_workers(workers)
    arguments.require_runs(runs)
    report = arguments.reporter(progress)
    if out is not None:
        files.require_writable(out)
    player = load_agent("hill" if agent is None else agent)
    hunt = Hunt(game, player, seconds, evaluations, int(seed), runs, workers or available_cores(), out, agent is None)
    result = hunt.run(start, report)
    audit.warn(result._caveat)
    if too_few(player.name, tried := result.found["evaluations"]):
        scoring.log.warning(
            "Inputs tried: only %s, too few to say that no input is much worse. Allow for %s at the least, with a "
            "larger budget or a shorter horizon.", f"{tried:,}", f"{ENOUGH_INPUTS:,}",
        )  # fmt: skip
    return result


@dataclass
class Hunt:
    """One search, from its checked arguments to its saved result."""

    game: Game
    agent: LoadedAgent
    seconds: float | None
    evaluations: int | None
    seed: int
    runs: int = scoring.RUNS
    workers: int = 1
    out: PathLike | None = None
    open_to_the_paper: bool = False
    """Whether the paper's construction is the result when it beats the agent."""
    cancelled: Callable[[], bool] = bool
    """Does what Ctrl-C does, for a search that gets no signals."""

    def __post_init__(self) -> None:
        if self.seconds is None and self.evaluations is None:
            if self.agent.fingerprint:
                self.evaluations = _TRAINED_EVALUATIONS
            elif not self.agent.scripted:
                self.seconds = DEFAULT_SECONDS
        self._audit = Audit(self.game.scheduler, thorough=True)
        self._origin: str | None = None
        self._saved_ratio = 0.0
        self._next_save = _SECONDS_BETWEEN_SAVES / 5

    def run(self, start: PathLike | Instance | None = None, report: Reporter = unreported) -> Result:
        first = self._start(start)
        with interrupts.graceful() as pressed:
            state = Search(self.game, Budget(self.seconds, self.evaluations, workers=self.workers), self.seed, first)
            state.report = lambda progress: self._follow(state, progress, report)
            try:
                self.agent.play(state)
            except Exception as error:
                state.failure = state.failure or error
            INTERRUPT.clear()
            if self.cancelled():
                pressed.set()
            if state.failure:
                raise self._rescued(state, state.failure)
            if not state.finalists and first is None:
                raise InputError(f"the agent {self.agent.name} released no job")
            report(Progress("scoring the best input with the exact oracle"))
            seconds = 1.0 if pressed.is_set() else self.seconds and max(2.0, self.seconds / 4)
            result = self._audit.of(finalists.best(state, seconds, self.runs))
            result = dataclasses.replace(result, found=self._found(state, interrupted=False))
            try:
                if not pressed.is_set():
                    result = self._compared(result, state, seconds)
            finally:  # the scheduler may yet fail on the paper's input
                result.found["interrupted"] = pressed.is_set()
                self._save(result)
        return result

    def _start(self, start: PathLike | Instance | None) -> Instance | None:
        if start is None:
            return None
        if self.agent.name != "hill":
            raise InputError(f"only the agent hill can start from an input, not {self.agent.name}")
        if isinstance(start, Instance):
            self._origin = "an instance"
            return Instance(self.game.servers, start.table)
        instance = inputs.read(start, self.game.servers).instance
        self._origin = os.fspath(start)
        return instance

    def _found(self, state: Search, interrupted: bool) -> dict[str, Any]:
        game = self.game
        return {
            "agent": self.agent.name,
            "seed": self.seed,
            "horizon": game.horizon,
            "needs": game.needs,
            "max_size": game.max_size,
            "budget": {"seconds": self.seconds, "evaluations": self.evaluations},
            "evaluations": state.evaluations,
            "start": self._origin,
            "interrupted": interrupted,
        }

    def _compared(self, result: Result, state: Search, seconds: float | None) -> Result:
        """The result with its yardsticks beside it; or the paper's input, if that is worse and may take its place."""
        paper = finalists.papers_input(self.game, seconds and seconds / 2)
        if paper is None or not self.open_to_the_paper or paper[1].ratio <= result.ratio:
            return dataclasses.replace(result, _paper=paper, _adaptive=finalists.adaptive_play(state))
        name, construction = paper
        searched = {"agent": self.agent.name, "ratio": float(result.ratio), "start": self._origin}
        found = result.found | {"agent": name, "start": None, "searched": searched}
        caveat = result._caveat or self._audit.of(construction)._caveat
        return dataclasses.replace(construction, found=found, _paper=paper, _caveat=caveat)

    def _follow(self, state: Search, progress: Progress, report: Reporter) -> None:
        """Report, and now and then save the best input so far, against an end that gives no warning."""
        report(progress)
        if self.cancelled():
            state.deadline.end()
        due = state.deadline.elapsed >= self._next_save and state.best > self._saved_ratio and not state.done
        if due and self.out is not None and not files.is_stream(self.out):
            before = state.deadline.elapsed
            self._save_leader(state)
            pause = max(_SECONDS_BETWEEN_SAVES, 20 * (state.deadline.elapsed - before))
            self._saved_ratio, self._next_save = state.best, state.deadline.elapsed + pause

    def _save_leader(self, state: Search) -> Result:
        found = self._found(state, interrupted=True)
        result = dataclasses.replace(self._audit.of(finalists.leader(state)), found=found)
        self._save(result)
        return result

    def _rescued(self, state: Search, failure: Exception) -> Exception:
        """Save the best input so far; the failure, with a word on where that is."""
        if self.out is None or not state.finalists:
            return failure
        try:
            saved = f"The best input until then, with {self._save_leader(state).headline}, is saved to {self.out}"
        except AdversaryError:  # the scheduler fails here too
            if not self._saved_ratio:
                return failure
            saved = f"An earlier input is saved to {self.out}"
        if isinstance(failure, AdversaryError):
            failure.args = (f"{failure}. {saved}",)
        else:
            failure.add_note(saved)
        return failure

    def _save(self, result: Result) -> None:
        if self.out is not None:
            result.save(self.out)
