"""Whether a scheduler fails on a given periodic input, which is how a fix is tried on a finding."""

from __future__ import annotations

from adversary.findings.finding import Finding
from agents.failures import Failure, Kind
from agents.periodic.confirmation import CONFIRMATION, confirm, with_rival
from envs.model.periodic import PeriodicInput
from envs.oracle.periodic.bin_packing import pack_cycle
from envs.simulation.runner import Runner
from envs.support.cancellation import Cancelled, CancelToken
from envs.support.logger import log

_MAX_FLOW = {Kind.UNSTABLE: 125_000_000, Kind.STARVATION: 10_000_000}
"""The flow times at which a run is given up. They are the most that a search allows."""


def findings_on(periodic: PeriodicInput, runner: Runner, rival: Runner | None = None) -> list[Finding] | None:
    """Return the failures that long runs show. The result is None, with a warning, if the runs settle nothing."""
    if pack_cycle(periodic.cycle, runner.servers) is None:
        log.warning("No schedule was found that keeps up with this cycle, so a growing queue would prove nothing.")
        return None
    name, findings, is_undecided = runner.scheduler.name, [], False
    try:
        for kind in Kind:
            outcome, _ = confirm(runner, kind, periodic, CONFIRMATION, _MAX_FLOW[kind], CancelToken())
            is_undecided |= outcome is None
            if isinstance(outcome, Failure):
                findings.append(_finding(runner, outcome, rival))
    except Cancelled:
        return None
    if is_undecided and not findings:
        log.warning("Under %s the queue got too long to tell whether it catches up. It had not done so yet.", name)
        return None
    return findings


def _finding(runner: Runner, failure: Failure, rival: Runner | None) -> Finding:
    """A failure that the rival shares is still a failure, which an offline schedule then shows."""
    if rival is not None:
        if against_rival := with_rival(failure, rival, CancelToken()):
            return Finding.of(runner, against_rival, rival.scheduler)
        log.warning("The rival %s fails on this input too.", rival.scheduler.name)
    return Finding.of(runner, failure)
