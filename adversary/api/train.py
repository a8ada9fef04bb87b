"""`train`: learn an adversary, and keep everything about the run in one folder."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from torch.utils.tensorboard import SummaryWriter

from adversary import arguments, audit, interrupts, scoring, text
from adversary.audit import Audit
from adversary.formats import csv_file, files
from adversary.formats.files import PathLike
from adversary.formats.run_folder import RunFolder, setup
from adversary.loading import SchedulerLike, names, resolve
from adversary.report import curve, output
from adversary.result import Result
from agents.constructions.paper import best_construction
from agents.rl import model as models
from agents.rl.trainer import Point, State, Trainer
from agents.search import Progress, Reporter
from envs.game.rules import Game
from envs.model.jobs import Instance
from envs.model.scheduler import Scheduler
from envs.plumbing.clock import INTERRUPT, Deadline
from envs.plumbing.errors import AdversaryError, InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_SECONDS = 60
_CHECKPOINT_SECONDS = 5


@dataclass(frozen=True, repr=False)
class Training:
    folder: Path
    steps: int
    policy: Result
    """The input that the trained policy itself plays, by its likeliest actions."""
    best: Result
    """The worst input seen in any episode."""
    interrupted: bool
    _curve: list[Point]
    _paper_ratio: float | None

    def plot(self) -> Figure:
        """The learning curve."""
        return curve.draw(self.best.title, self._curve, self._paper_ratio)

    def to_dict(self) -> dict[str, Any]:
        """The best input's figures, and the policy's own ratio."""
        own = {"policy_ratio": float(self.policy.ratio), "policy_exact": self.policy.exact}
        return {**self.best.to_dict(), **own, "steps": self.steps, "interrupted": self.interrupted}

    def __str__(self) -> str:
        lines = [
            f"{self.best.title}: trained for {self.steps:,} steps",
            f"  trained policy    {self.policy.headline}",
            f"  luckiest episode  {self.best.headline}",
        ]
        if self._paper_ratio:
            lines.append(f"  paper's input     ratio {text.down(self._paper_ratio)}")
        return "\n".join(
            [*lines, "The policy's input:", *(f"  {line}" for line in text.describe(self.policy.instance))]
        )

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return output.notebook_html(str(self), self.plot())


def train(
    scheduler: SchedulerLike,
    servers: int,
    *,
    out: PathLike,
    horizon: int | None = None,
    seconds: float | None = None,
    steps: int | None = None,
    seed: int | None = None,
    algorithm: str | None = None,
    needs: str | None = None,
    max_size: int | None = None,
    online_servers: int | None = None,
    resume: bool = False,
    progress: Reporter | None = None,
) -> Training:
    """Train for `seconds` (60 by default) or `steps` more, and write the run to the folder `out`.

    Settings left at None are the resumed run's, or else horizon 64, seed 0, "ppo", "powers" and size 1.
    """
    arguments.require_budget(seconds, steps, "steps", 10**12 - 1)
    report = arguments.reporter(progress)
    given = {"servers": servers, "horizon": horizon, "needs": needs, "max_size": max_size, "seed": seed}
    given = {key: value for key, value in (given | {"online_servers": online_servers, "algorithm": algorithm}).items()
             if value is not None}  # fmt: skip
    player, folder = resolve(scheduler), RunFolder(out)
    files.require_writable(folder.path / "best.json")
    resuming = resume and folder.exists
    settings = _resumed(folder, player, given) if resuming else given
    game, recipe = setup(player, settings)
    doubts = Audit(player, thorough=True)
    with interrupts.graceful() as pressed, models.tuned_torch():
        trainer = Trainer(game, recipe, folder.load_checkpoint() if resuming else None)
        _require_same_scheduler(folder, game, trainer.state)
        construction = best_construction(game)
        if not resuming:
            if resume:
                scoring.log.warning("%s holds no run yet, so one starts afresh.", out)
            folder.create(game, recipe)
        session = _Session(folder, trainer, construction and construction[0], doubts)
        deadline = Deadline(seconds or (None if steps else DEFAULT_SECONDS))
        try:
            session.run(deadline, steps, report)
        except AdversaryError:  # the scheduler has failed on some input; those before it still stand
            with contextlib.suppress(AdversaryError):
                if trainer.state.curve:
                    session.publish(True, 1.0)
            raise
        finally:
            INTERRUPT.clear()
            session.checkpoint()
        training = session.publish(pressed.is_set(), seconds and 2.0)
    audit.warn(training.best._caveat)
    return training


def _resumed(folder: RunFolder, player: Scheduler, given: dict[str, Any]) -> dict[str, Any]:
    """The stored settings, which those given must not contradict. A run may have been stored without parameters."""
    stored = folder.settings()

    def plain(name: object) -> str:
        """A file may have moved, and `parameters` speaks for the values, however the name spells them."""
        return os.path.basename(names.without_parameters(str(name)))

    if plain(stored["scheduler"]) != plain(player.name):
        given = {"scheduler": player.name} | given
    if "parameters" in stored:
        given = given | {"parameters": player.parameters}
    for key, value in given.items():
        if stored[key] != value:
            raise InputError(
                f"{folder.path} was trained with {key} {stored[key]!r}, so it cannot resume with {value!r}"
            )
    return stored


def _require_same_scheduler(folder: RunFolder, game: Game, state: State) -> None:
    """The learning curve holds ratios, which must not pass to a scheduler that was edited since."""
    for jobs, stored in ((state.episode_jobs, state.last.best_episode), (state.policy_jobs, state.last.best_policy)):
        if game.scheduler.randomized or not jobs:
            continue
        doubts = Audit(game.scheduler)
        result = scoring.score(game.scheduler, Instance(game.servers, jobs), game.online, work=scoring.SCORE_WORK // 20)
        # Training steers by a good offline schedule, so its ratio may lie below the exact one, and never above.
        if stored > result.ratio_upper * (1 + 1e-9) and doubts.of(result).repeatable:
            raise InputError(
                f"{folder.path} was trained against another {game.scheduler.name}: an input that had ratio "
                f"{text.down(stored)} now has {text.down(result.ratio)}. Give another --out"
            )


class _Session:
    """Trains, and keeps the folder up to date."""

    def __init__(self, folder: RunFolder, trainer: Trainer, paper_ratio: float | None, audit: Audit) -> None:
        self._folder, self._trainer, self._paper_ratio = folder, trainer, paper_ratio
        self._audit = audit

    def run(self, deadline: Deadline, steps: int | None, report: Reporter) -> None:
        state = self._trainer.state
        first = state.last.steps
        next_save = 0.0
        with SummaryWriter(str(self._folder.path / "tensorboard"), purge_step=first + 1) as board:
            while True:
                point = self._trainer.advance()
                for name in ("mean", "policy", "best_policy", "best_episode"):
                    board.add_scalar(f"ratio/{name}", getattr(point, name), point.steps)
                for name, value in self._trainer.model.logger.name_to_value.items():
                    board.add_scalar(name, value, point.steps)
                share = (point.steps - first) / steps if steps else deadline.elapsed / deadline.seconds
                ratios = (
                    f"mean ratio {point.mean:.3f}, best policy {point.best_policy:.4f}, best {point.best_episode:.4f}"
                )
                report(Progress(f"{point.steps:,} steps: {ratios}", min(1.0, share)))
                if share >= 1 or deadline.passed:
                    return
                if deadline.elapsed >= next_save:
                    self.checkpoint()
                    board.flush()
                    if state.episode_jobs:
                        self.publish(False, 0.3, picture=next_save > 0)
                    next_save = deadline.elapsed + max(_CHECKPOINT_SECONDS, min(30, deadline.elapsed / 10))

    def checkpoint(self) -> None:
        trainer = self._trainer
        if trainer.state.curve:
            self._folder.save_checkpoint(trainer.state, models.dump(trainer.model), trainer.champion)

    def publish(self, interrupted: bool, seconds: float | None, picture: bool = True) -> Training:
        """Score the best inputs with the exact oracle, and write all that a person or another program reads."""
        trainer, path = self._trainer, self._folder.path
        game, state = trainer.game, trainer.state
        found = {"agent": trainer.recipe.algorithm, "seed": trainer.recipe.seed, "horizon": game.horizon}
        found |= {"needs": game.needs, "max_size": game.max_size, "budget": {"steps": state.last.steps}}
        seeds = scoring.fresh_seeds(trainer.recipe.seed, 5, scoring.RUNS)

        @functools.cache
        def score(instance: Instance) -> Result:
            result = scoring.score(game.scheduler, instance, game.online, seconds=seconds, seeds=seeds)
            return dataclasses.replace(self._audit.of(result), found=found)

        single = [[1, 1, 1]]  # a policy that releases nothing has ratio 1, as one job has
        policy, best = (
            score(Instance(game.servers, jobs or single)) for jobs in (state.policy_jobs, state.episode_jobs)
        )
        if policy.ratio >= best.ratio and not game.scheduler.randomized:
            best = policy
        best.save(path / "best.json")
        policy.save(path / "policy.json")
        files.write(path / "policy.zip", trainer.champion)
        files.write(path / "curve.csv", csv_file.table(Point._fields, state.curve))
        training = Training(path, state.last.steps, policy, best, interrupted, list(state.curve), self._paper_ratio)
        if picture:
            output.save_figure(training.plot(), path / "curve.png")
        return training
