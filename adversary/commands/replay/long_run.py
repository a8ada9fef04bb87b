"""Whether a scheduler fails on a given periodic input, which is how a fix is tried on a finding."""

from __future__ import annotations

from adversary.findings.finding import Finding
from agents.failures import Failure, Kind
from agents.periodic.confirmation import CONFIRMATION, confirm
from envs.model.periodic import PeriodicInput
from envs.oracle.periodic.bin_packing import pack_cycle
from envs.simulation.runner import Runner
from envs.support.cancellation import Cancelled, CancelToken
from envs.support.logger import log

_MAX_FLOW = {Kind.UNSTABLE: 125_000_000, Kind.STARVATION: 10_000_000}
"""These are the most that a search allows, so that whatever a search has confirmed is confirmed here too."""


def findings_on(periodic: PeriodicInput, runner: Runner, rival: Runner | None = None) -> list[Finding] | None:
    """Return the failures that a long run shows, or None if it cannot be made or is interrupted."""
    if pack_cycle(periodic.cycle, runner.servers) is None:
        log.warning("No schedule was found that keeps up with this cycle, so a growing queue would prove nothing.")
        return None
    findings = []
    for kind in Kind:
        try:
            outcome, _ = confirm(runner, rival, kind, periodic, CONFIRMATION, _MAX_FLOW[kind], CancelToken())
        except Cancelled:
            return None
        if isinstance(outcome, Failure) and (
            finding := Finding.of(runner, outcome, rival.scheduler if rival else None)
        ):
            findings.append(finding)
    return findings
