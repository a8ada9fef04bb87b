"""Keeps a command's output file up to date, so that the best result so far survives a failure or a kill."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any, Protocol

from adversary.findings.stall import shrinking_stalls
from adversary.formats import files
from adversary.formats.files import PathLike
from adversary.scoring.result import Result
from agents.search import Search
from envs.game.rules import Game
from envs.simulation.python import Stalled
from envs.support.cancellation import CancelToken
from envs.support.errors import AdversaryError


class Saveable(Protocol):
    def save(self, path: PathLike) -> None: ...


class Checkpoint:
    """The file that a command's `out` names. If `path` is None, nothing is ever written.

    Creating it checks that the file can be written, so that a bad path is refused before any work is done.
    """

    def __init__(self, path: PathLike | None) -> None:
        if path is not None:
            files.require_writable(path)
        self.path = path
        self._has_interim_result = False

    @property
    def takes_interim_results(self) -> bool:
        """A pipe or a device cannot be overwritten, so it gets only the final result."""
        return self.path is not None and not files.is_stream(self.path)

    def save(self, result: Saveable) -> None:
        if self.path is not None:
            result.save(self.path)

    def save_interim(self, result: Saveable) -> None:
        """Save a result in case the process is killed. It should be marked as interrupted."""
        if self.takes_interim_results:
            self.save(result)
            self._has_interim_result = True

    def saving_stalls(self, game: Game) -> contextlib.AbstractContextManager[None]:
        """If the scheduler or its rival stalls inside the block, the shrunk input is saved in place of a result."""
        return shrinking_stalls([game.runner, game.rival_runner], game, self.path)

    def run_search(
        self,
        search: Search,
        explore: Callable[[], object],
        best_so_far: Callable[[], Result | None],
        interrupt: CancelToken,
    ) -> None:
        """Call `explore`. If it or one of its workers fails, save `best_so_far()` and raise the failure.

        The failure's message then says where that input is saved.
        """
        try:
            explore()
        except Exception as error:
            search.failure = search.failure or error
        if search.failure is None:
            return
        if self.path is not None and not isinstance(search.failure, Stalled):
            with interrupt.finishing():
                note = self._save_after_failure(best_so_far)
            if note:
                _add_note(search.failure, note)
        raise search.failure

    def _save_after_failure(self, best_so_far: Callable[[], Result | None]) -> str:
        """Save what can be saved, and return a sentence that says so, or an empty string."""
        try:
            best = best_so_far()
            if best is None:
                return ""
            self.save(best)
        except AdversaryError:  # scoring runs the scheduler, which may fail again
            return f"An earlier input is saved to {self.path}" if self._has_interim_result else ""
        return f"The best input until then, with {best.headline}, is saved to {self.path}"


def _add_note(failure: Exception, note: str) -> None:
    if isinstance(failure, AdversaryError):  # the command line prints only the message of these
        failure.args = (f"{failure}. {note}",)
    else:
        failure.add_note(note)


def provenance(agent: str, search: Search) -> dict[str, Any]:
    """The keys of a witness that say how a search found its input."""
    return {
        "agent": agent,
        "seed": search.seed,
        **search.game.rules,
        "budget": {"seconds": search.budget.seconds, "evaluations": search.budget.evaluations},
        "evaluations": search.evaluations,
        "start": None,
    }
