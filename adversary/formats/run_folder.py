"""The folder of a training run. Every file is replaced atomically, and a checkpoint is one file."""

from __future__ import annotations

import dataclasses
import io
import json
import zipfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

from adversary._version import __version__
from adversary.formats import files
from adversary.formats.files import PathLike
from agents.rl.recipe import Recipe
from agents.rl.state import Point, State
from envs.game.rules import Game
from envs.model.scheduler import Scheduler
from envs.plumbing.errors import InputError
from envs.plumbing.notes import log

GAME_KEYS = ("servers", "horizon", "needs", "max_size", "online_servers")
_LIMIT_KEYS = ("max_load", "burst")
RECIPE_KEYS = tuple(field.name for field in dataclasses.fields(Recipe))
_KEPT = 3


def setup(scheduler: Scheduler, settings: dict[str, Any]) -> tuple[Game, Recipe]:
    """The game and the recipe that a run's settings describe."""
    game = Game(scheduler, **{key: settings[key] for key in (*GAME_KEYS, *_LIMIT_KEYS) if key in settings})
    return game, Recipe(**{key: settings[key] for key in RECIPE_KEYS if key in settings})


class RunFolder:
    def __init__(self, path: PathLike) -> None:
        files.require_path(path)
        self.path = Path(path)
        self._settings = self.path / "settings.json"

    @property
    def exists(self) -> bool:
        return self._settings.exists()

    def create(self, game: Game, recipe: Recipe) -> None:
        if self.exists:
            raise InputError(f"{self.path} already holds a run; continue it with --resume, or give another --out")
        if self.path.is_dir() and any(not entry.name.startswith(".") for entry in self.path.iterdir()):
            raise InputError(f"{self.path} is not empty; give a new folder as --out")
        packages = ("gymnasium", "stable-baselines3", "torch", "numpy", "numba")
        files.write_json(self._settings, {
            "format": files.FORMAT,
            "kind": "run",
            **game.scheduler.identity,
            "servers": game.servers,
            **game.rules,
            "online_servers": game.online,
            **dataclasses.asdict(recipe),
            "versions": {"adversary": __version__, **{name: version(name) for name in packages}},
        })  # fmt: skip

    def settings(self) -> dict[str, Any]:
        if not self.exists:
            raise InputError(f"{self.path} holds no training run: it has no settings.json")
        settings = files.read_json(self._settings)
        if missing := {"scheduler", *GAME_KEYS, *RECIPE_KEYS} - settings.keys():
            raise InputError(f"{self._settings} lacks {', '.join(sorted(missing))}")
        return settings

    def _checkpoints(self) -> list[Path]:
        return sorted((self.path / "checkpoints").glob("step-*.zip"), reverse=True)

    def save_checkpoint(self, state: State, current: bytes, champion: bytes) -> None:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("state.json", json.dumps(vars(state)))
            archive.writestr("current.zip", current)
            archive.writestr("champion.zip", champion)
        path = self.path / "checkpoints" / f"step-{state.last.steps:012d}.zip"
        files.write(path, buffer.getvalue())
        for old in [other for other in self._checkpoints() if other <= path][_KEPT:]:
            old.unlink(missing_ok=True)

    def load_checkpoint(self) -> tuple[State, bytes, bytes] | None:
        """The newest checkpoint that is whole, or None if none was written yet."""
        paths = self._checkpoints()
        if paths:
            log.warning("Loading the model in %s. Load only models that come from a trusted source.", self.path)
        for path in paths:
            try:
                with zipfile.ZipFile(path) as archive:
                    state = State(**json.loads(archive.read("state.json")))
                    state.curve = [Point(*point) for point in state.curve]
                    return state, archive.read("current.zip"), archive.read("champion.zip")
            except Exception as error:  # zipfile raises many kinds on damaged data
                log.warning("%s is truncated or damaged (%s).", path, error)
        if paths:
            raise InputError(f"{self.path} has no usable checkpoint")
        return None
