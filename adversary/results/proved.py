"""The worst ratio within caps."""

from __future__ import annotations

from typing import NamedTuple

from agents.exact.analysis import Analysis
from envs.game.rules import Game


class Proved(NamedTuple):
    game: Game
    analysis: Analysis
