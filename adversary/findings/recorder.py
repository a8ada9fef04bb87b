"""Announces and saves the findings of a search as they are confirmed, so that an interrupt or a kill loses none."""

from __future__ import annotations

import dataclasses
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
        self._saved: dict[str, Finding] = {}
        self._announced: set[tuple[Kind, str]] = set()
        search.on_confirmed = self._announce

    def findings(self) -> list[Finding]:
        """The best finding of each kind, instability first, each with its simplest one. All of them are saved."""
        findings = []
        for kind in Kind:
            if kind in self._search.confirmed:
                best, *simplest = self._search.confirmed[kind]
                simple = self._finding(simplest[0], f"{kind}-simplest") if simplest else None
                findings.append(dataclasses.replace(self._finding(best, kind), simplest=simple))
            elif any(announced is kind for announced, _ in self._announced):
                log.info(
                    "Withdrawn: %s, since on another input the scheduler recovered later than that was checked", kind
                )
                if kind in self._saved and (path := self._saved[kind].file):
                    Path(path).unlink(missing_ok=True)
        return findings

    def _announce(self, failure: Failure) -> None:
        load = load_text(failure.periodic.load(self._search.game.servers))
        if (failure.kind, load) not in self._announced:  # a simpler input may follow at the same load
            self._announced.add((failure.kind, load))
            log.info("Confirmed: %s at load %s", failure.kind, load)
        if self._witness is not None:
            self._finding(failure, failure.kind)

    def _finding(self, failure: Failure, label: str) -> Finding:
        if label not in self._saved or self._saved[label].failure != failure:
            game, path = self._search.game, self._witness and path_beside(self._witness, label)
            finding = Finding.of(game.runner, failure, game.rival, found=self._found, file=path)
            assert finding is not None  # the search tries only inputs for which a packing is known
            if path:
                finding.save(path)
            self._saved[label] = finding
        return self._saved[label]
