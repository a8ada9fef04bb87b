"""`verify`: hand a file and a scheduler to the independent checker."""

from __future__ import annotations

import contextlib
import itertools
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from adversary import verifier
from adversary.formats import files
from adversary.formats.files import PathLike
from adversary.formats.values import printable
from adversary.loading import SchedulerLike, builtin, named_in
from envs.inspection.watched import NotCovered, Watched
from envs.model.jobs import Instance, Job
from envs.model.policy import Policy
from envs.model.scheduler import Scheduler, Setting
from envs.plumbing import watchdog
from envs.plumbing.errors import AdversaryError, InputError, SchedulerError

_CONSISTENT = ("offline_bound", "exact", "ratio_upper")
_LIMITS = ("horizon", "needs", "max_size", "offline_backlog", "online_backlog")


@dataclass(frozen=True)
class Verdict:
    """True if the file proves what it states. `statements` say what was established, or what failed."""

    ok: bool
    statements: tuple[str, ...]
    unchecked: tuple[str, ...] = ()
    """The keys of a verified file that the check does not vouch for."""

    def __bool__(self) -> bool:
        return self.ok

    def to_dict(self) -> dict[str, Any]:
        return {"verified": self.ok, "statements": self.statements, "unchecked": self.unchecked}

    def __str__(self) -> str:
        return "\n".join(["Verified." if self.ok else "FAILED.", *(f"  {printable(line)}" for line in self.statements)])


def verify(path: PathLike, scheduler: SchedulerLike | None = None) -> Verdict:
    """Check a witness, a repeating input or a certificate. A scheduler that is not built in must be given."""
    document = files.read_json(path)
    if not {"offline_slots", "online_flow", "cycle", "kind"} & document.keys():
        raise InputError(
            f"{path} claims nothing to verify: it is no witness or certificate. `adversary replay` scores it"
        )
    player = named_in(document, path, scheduler)
    if player.builtin or "offline_slots" not in document:
        return judge(document, player)
    from adversary import audit  # only here, since it loads the compiled code

    doubts = audit.Audit(player)
    verdict = judge(document, player)
    if verdict or "online flow time" in verdict.statements[0]:
        with contextlib.suppress(AdversaryError):
            instance = Instance(document["servers"], document["jobs"])
            audit.warn(doubts.caveat(instance, document.get("online_servers")))
        if not verdict and doubts.may_follow_hashes:
            logging.getLogger("adversary").warning(
                "If %s goes through a set, the order there may differ in each process.", player.name
            )
    return verdict


def judge(document: dict[str, Any], player: Scheduler) -> Verdict:
    """`verify`, for a file that is already read."""
    servers: Any = document.get("servers")
    online: Any = document.get("online_servers", servers * player.server_factor if type(servers) is int else None)
    try:
        said, unchecked = verifier.check(
            document, _Subject(player, servers, builtin(document.get("scheduler"))), online
        )
    except verifier.Refuted as refutation:
        return Verdict(False, (str(refutation),))
    except NotCovered as reason:
        return Verdict(False, (f"the proof is for a function of the queue's needs, and {player.name} {reason}",))
    return Verdict(True, (f"Scheduler: {player.name}.", *said, *_naming(unchecked)), tuple(unchecked))


def _naming(unchecked: list[str]) -> list[str]:
    groups = {
        "Not checked, but for agreeing with each other and the flow times": [k for k in unchecked if k in _CONSISTENT],
        "Not checked, but that the input keeps to them": [key for key in unchecked if key in _LIMITS],
        "Not checked at all": [key for key in unchecked if key not in (*_CONSISTENT, *_LIMITS)],
    }
    return [f"{how}: {', '.join(keys)}." for how, keys in groups.items() if keys]


class _Subject:
    """The readable scheduler, whose own failures are not mistaken for the file's."""

    def __init__(self, scheduler: Scheduler, servers: int, named: Scheduler | None) -> None:
        self._scheduler, self._servers, self._named = scheduler, servers, named
        self.identity = scheduler.identity
        self.randomized = scheduler.randomized

    def paper_bound(self, servers: int, online_servers: int, powers_of_two: bool, max_size: int) -> float | None:
        setting = Setting(servers, online_servers, powers_of_two, max_size)
        return self._named.paper_bound(setting) if self._named else None

    def start(self, seed: int) -> verifier.Call:
        policy = self._scheduler.start(self._servers, seed)
        return lambda queue, servers, now: self._answer(policy, queue, servers, now)

    def memoryless(self) -> verifier.Call:
        policy = self._scheduler.start(self._servers)
        self._watched = watched = Watched(policy.function, lambda: self._scheduler.start(self._servers).function)

        def call(queue: Sequence[Any], servers: int, now: int) -> list[Any]:
            def question(arrival: Callable[[int], Any], hidden_now: Any) -> list[Any]:
                originals = {Job(arrival(job.arrival), job.need, 1, 1): job for job in queue}
                return [originals.get(job, job) for job in self._answer(policy, tuple(originals), servers, hidden_now)]

            return watched.ask(question, plainly=lambda: self.start(0)(queue, servers, now))

        return call

    @property
    def compares_arrivals(self) -> bool:
        return self._watched.calendar.compared

    def assumptions(self, ordered: bool) -> list[str]:
        return self._watched.assumptions(ordered)

    def _answer(self, policy: Policy, queue: Sequence[Any], servers: int, now: Any) -> list[Any]:
        watch = watchdog.watch()
        watch.calls += 1
        try:
            return list(itertools.islice(policy(queue, servers, now), len(queue) + 1))
        except (Exception, SystemExit, watchdog.Hung) as error:
            needs = [job.need for job in queue[:20]]
            raise SchedulerError(
                f"scheduler {self._scheduler.name} failed on the queue of needs {needs}: {error!r}"
            ) from error
        finally:
            watch.calls += 1
