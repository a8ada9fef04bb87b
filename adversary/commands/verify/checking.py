"""Connects a file's content and a scheduler to the independent verifiers, which import nothing from this project."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from adversary import finding_verifier, strategy_verifier, verifier
from adversary.formats.values import printable
from adversary.loading import builtin
from envs.inspection.random_draws import UnlistedDraw
from envs.inspection.state_guard import UnsupportedScheduler
from envs.inspection.symbolic_time import TimeAbstraction
from envs.model.calling import CallFailed, RunningScheduler
from envs.model.scheduler import Scheduler, Seed, Setting
from envs.simulation.mixture import mixture_of
from envs.simulation.stepper import Abstraction, RefinementNeeded, Stepper
from envs.support.errors import SchedulerError


@dataclass(frozen=True)
class Verdict:
    """What `verify` returns. It is true if the file proves what it states.

    Attributes:
        statements: What was established, or what failed.
        unchecked: The keys of a verified file that the check does not vouch for.
    """

    ok: bool
    statements: tuple[str, ...]
    unchecked: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.ok

    def to_dict(self) -> dict[str, Any]:
        """The verdict, as `--json` prints it."""
        return {"verified": self.ok, "statements": self.statements, "unchecked": self.unchecked}

    def __str__(self) -> str:
        if not self.ok:
            heading = "FAILED."
        elif "against" in self.unchecked:
            heading = "Verified, but for the rival."
        else:
            heading = "Verified."
        return "\n".join([heading, *(f"  {printable(line)}" for line in self.statements)])


def check_document(document: dict[str, Any], scheduler: Scheduler, rival: Scheduler | None = None) -> Verdict:
    """Check a witness, a repeating input, a certificate, a finding or a stall against this scheduler."""
    servers: Any = document.get("servers")  # the verifier refuses a value of the wrong type
    usual_online_servers = servers * scheduler.server_factor if type(servers) is int else None
    online_servers: Any = document.get("online_servers", usual_online_servers)
    subject = _SchedulerUnderTest(scheduler, servers, builtin(document.get("scheduler")))
    if rival := rival or builtin(document.get("against")):
        subject.rival = _SchedulerUnderTest(rival, servers, None)
    check = finding_verifier.check if document.get("kind") in finding_verifier.KINDS else verifier.check
    try:
        statements, unchecked = check(document, subject, online_servers)
    except verifier.Refuted as refutation:
        return Verdict(False, (str(refutation),))
    except (UnsupportedScheduler, RefinementNeeded, UnlistedDraw) as reason:
        return Verdict(False, (f"the file does not cover {scheduler.name}, which {reason}",))
    return Verdict(True, (f"Scheduler: {scheduler.name}.", *statements), tuple(unchecked))


def check_strategy(document: dict[str, Any]) -> Verdict:
    try:
        statements, unchecked = strategy_verifier.check(document)
    except strategy_verifier.Refuted as refutation:
        return Verdict(False, (str(refutation),))
    return Verdict(True, tuple(statements), tuple(unchecked))


class _SchedulerUnderTest:
    """Implements `verifier.CheckedScheduler` with the scheduler's Python code. It never uses a compiled one.

    A failure of the scheduler becomes a `SchedulerError`, so that it is not mistaken for a fault in the file.
    """

    def __init__(self, scheduler: Scheduler, servers: int, named_in_file: Scheduler | None) -> None:
        self._scheduler, self._servers, self._named_in_file = scheduler, servers, named_in_file
        self.identity = scheduler.identity
        self.randomized = scheduler.randomized
        self.rival: verifier.CheckedScheduler | None = None

    def paper_bound(self, servers: int, online_servers: int, powers_of_two: bool, max_size: int) -> float | None:
        if self._named_in_file is None:
            return None
        return self._named_in_file.paper_bound(Setting(servers, online_servers, powers_of_two, max_size))

    def start(self, seed: Seed) -> verifier.SchedulerCall:
        running = self._scheduler.start(self._servers, seed)
        return lambda queue, servers, now: self._call(running, queue, servers, now)

    def outcomes(self, online_servers: int) -> list[tuple[Fraction, Any]]:
        outcomes, reason = mixture_of(self._scheduler, self._servers, online_servers)
        if not outcomes:
            raise UnsupportedScheduler(reason)
        return list(outcomes)

    def stepper(self, online_servers: int, ordered: bool, sizes: bool, clock: Any) -> verifier.SchedulerStepper:
        abstraction = Abstraction(ordered, sizes, None if clock is None else TimeAbstraction.checked(clock))
        return Stepper(self._scheduler, self._servers, online_servers, abstraction)

    def _call(self, running: RunningScheduler, queue: Sequence[Any], servers: int, now: Any) -> list[Any]:
        try:
            return running.guarded_call(queue, servers, now)
        except CallFailed as failure:
            needs = [job.need for job in queue[:20]]
            raise SchedulerError(
                f"scheduler {self._scheduler.name} failed on the queue of needs {needs}: {failure.error!r}"
            ) from failure.error
