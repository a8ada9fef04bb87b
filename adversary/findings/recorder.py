"""Announces and saves the findings of a search as they are confirmed, so that an interrupt or a kill loses none."""

from __future__ import annotations

import dataclasses
import itertools
from pathlib import Path

from adversary.findings.finding import Finding, load_text, path_beside
from adversary.formats import files
from adversary.formats.files import PathLike
from agents.failures import Failure, Kind
from agents.search import Search
from envs.support.logger import log


class FindingRecorder:
    """Create it before the search begins.

    Args:
        search: It is set to report to this object.
        agent: The name that the files give as the finder.
        witness: The findings are saved beside this file. If it is None, a pipe or a device, they are not saved.
    """

    def __init__(self, search: Search, agent: str, witness: PathLike | None) -> None:
        self._search = search
        self._witness = None if witness is None or files.is_stream(witness) else witness
        rules = {key: value for key, value in search.game.rules.items() if key != "horizon"}
        self._found = {"agent": agent, "seed": search.seed, **rules}
        self._current: dict[str, Finding] = {}
        """The latest findings, by the label that their files have."""
        search.on_confirmed = self._update

    def findings(self) -> list[Finding]:
        """The best finding of each kind, instability first, each with its simplest one."""
        return [
            dataclasses.replace(self._current[kind], simplest=self._current.get(f"{kind}-simplest"))
            for kind in Kind
            if kind in self._current
        ]

    def _update(self, kind: Kind) -> None:
        failures, earlier = self._search.confirmed.get(kind, []), self._current.get(kind)
        if not failures:
            log.info("Withdrawn: %s. On another input the scheduler recovered late, so that run was too short", kind)
        else:
            load = load_text(failures[0].periodic.load(self._search.game.servers))
            if earlier is None:
                log.info("Confirmed: %s at load %s", kind, load)
            elif load != load_text(earlier.exact_load):  # a simpler input may follow at the same load
                log.info("Confirmed: %s at load %s, in place of %s", kind, load, load_text(earlier.exact_load))
        for label, failure in itertools.zip_longest((kind, f"{kind}-simplest"), failures):
            self._replace(label, failure)

    def _replace(self, label: str, failure: Failure | None) -> None:
        """Save the failure under this label, or if it is None, remove the file that this search saved there."""
        earlier = self._current.get(label)
        if failure is None:
            if earlier and earlier.file:
                Path(earlier.file).unlink(missing_ok=True)
            self._current.pop(label, None)
        elif earlier is None or earlier.failure != failure:
            game, path = self._search.game, self._witness and path_beside(self._witness, label)
            finding = Finding.of(game.runner, failure, game.rival, found=self._found, file=path)
            if path:
                finding.save(path)
            self._current[label] = finding
