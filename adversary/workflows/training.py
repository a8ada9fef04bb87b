"""Trains an adversary, and keeps everything about the run in one folder."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import os
from typing import Any

from torch.utils.tensorboard import SummaryWriter

from adversary.formats import csv_file, files, witness
from adversary.formats.run_folder import RunFolder
from adversary.report import output
from adversary.report.plots import curve
from adversary.report.text import words
from adversary.results import names
from adversary.results.scored import Scored
from adversary.results.trained import Trained
from adversary.workflows import interrupts, scoring
from adversary.workflows.audit import Audit
from adversary.workflows.scoring import Effort
from agents.budget import Budget
from agents.constructions.paper import best_construction
from agents.rl import model as models
from agents.rl.recipe import Recipe
from agents.rl.state import Point, State
from agents.rl.trainer import Trainer
from agents.search import Progress, Reporter
from envs.game import menu
from envs.game.rules import Game
from envs.model.jobs import Instance
from envs.model.scheduler import Scheduler
from envs.plumbing.clock import INTERRUPT, Deadline
from envs.plumbing.errors import AdversaryError, InputError

_DEFAULT_SECONDS = 60
_CHECKPOINT_SECONDS = 5


def train(game: Game, recipe: Recipe, budget: Budget, folder: RunFolder, resuming: bool, report: Reporter) -> Trained:
    doubts = Audit(game.scheduler, thorough=True)
    with interrupts.graceful() as pressed, models.tuned_torch():
        trainer = Trainer(game, recipe, folder.load_checkpoint() if resuming else None)
        _require_same_scheduler(folder, game, trainer.state)
        construction = best_construction(game)
        if not resuming:
            folder.create(game, recipe)
        session = _Session(folder, trainer, construction and construction[0], doubts)
        deadline = Deadline(budget.seconds or (None if budget.steps else _DEFAULT_SECONDS))
        try:
            session.run(deadline, budget.steps, report)
        except AdversaryError:  # the scheduler has failed on some input; those before it still stand
            with contextlib.suppress(AdversaryError):
                if trainer.state.curve:
                    session.publish(True, 1.0)
            raise
        finally:
            INTERRUPT.clear()
            session.checkpoint()
        return session.publish(pressed.is_set(), budget.seconds and 2.0)


def resumed_settings(folder: RunFolder, player: Scheduler, given: dict[str, Any]) -> dict[str, Any]:
    """The stored settings, which those given must not contradict. A run may have been stored without parameters."""
    stored = folder.settings()

    def plain(name: object) -> str:
        """A file may have moved, and `parameters` speaks for the values, however the name spells them."""
        return os.path.basename(names.without_parameters(str(name)))

    if plain(stored["scheduler"]) != plain(player.name):
        given = {"scheduler": player.name} | given
    if "parameters" in stored:
        given = given | {"parameters": player.parameters}
    if "needs" in given:
        given = given | {"needs": menu.as_key(menu.menu_of(given["needs"], given["servers"]))}
    for key, value in given.items():
        if stored.get(key) != value:
            raise InputError(
                f"{folder.path} was trained with {key} {stored.get(key)!r}, so it cannot resume with {value!r}"
            )
    return stored


def _require_same_scheduler(folder: RunFolder, game: Game, state: State) -> None:
    """The learning curve holds ratios, which must not pass to a scheduler that was edited since."""
    for jobs, stored in ((state.episode_jobs, state.last.best_episode), (state.policy_jobs, state.last.best_policy)):
        if game.scheduler.randomized or not jobs:
            continue
        doubts = Audit(game.scheduler)
        scored = scoring.score(game, Instance(game.servers, jobs), Effort(work=scoring.SCORE_WORK // 20))
        # Training steers by a good offline schedule, so its ratio may lie below the exact one, and never above.
        if stored > scored.ratio_upper * (1 + 1e-9) and doubts.of(scored).repeatable:
            raise InputError(
                f"{folder.path} was trained against another {game.scheduler.name}: an input that had ratio "
                f"{words.down(stored)} now has {words.down(scored.ratio)}. Give another --out"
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
                share = (point.steps - first) / steps if steps else deadline.share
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

    def publish(self, interrupted: bool, seconds: float | None, picture: bool = True) -> Trained:
        """Score the best inputs with the exact oracle, and write all that a person or another program reads."""
        trainer, path = self._trainer, self._folder.path
        game, state = trainer.game, trainer.state
        found = {"agent": trainer.recipe.algorithm, "seed": trainer.recipe.seed, **game.rules}
        found["budget"] = {"steps": state.last.steps}
        seeds = scoring.fresh_seeds(trainer.recipe.seed, 5, scoring.RUNS)

        @functools.cache
        def score(instance: Instance) -> Scored:
            scored = scoring.score(game, instance, Effort(seconds, seeds=seeds))
            return dataclasses.replace(self._audit.of(scored), found=found)

        single = [[1, game.need_values[0], 1]]  # a policy that releases nothing has ratio 1, as one job has
        policy, best = (
            score(Instance(game.servers, jobs or single)) for jobs in (state.policy_jobs, state.episode_jobs)
        )
        if policy.ratio >= best.ratio and not game.scheduler.randomized:
            best = policy
        witness.save(best, path / "best.json")
        witness.save(policy, path / "policy.json")
        files.write(path / "policy.zip", trainer.champion)
        files.write(path / "curve.csv", csv_file.table(Point._fields, state.curve))
        trained = Trained(state.last.steps, policy, best, list(state.curve), self._paper_ratio, interrupted)
        if picture:
            output.save_figure(curve.draw(trained), path / "curve.png")
        return trained
