"""Hands a file's content and a scheduler to the independent checker."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import Any

from adversary import verifier
from adversary.loading import builtin
from adversary.results.judged import Judged
from envs.inspection.watched import NotCovered, Watched
from envs.model.jobs import Job
from envs.model.policy import Policy
from envs.model.scheduler import Scheduler, Setting
from envs.plumbing import watchdog
from envs.plumbing.errors import SchedulerError

_CONSISTENT = ("offline_bound", "exact", "ratio_upper")
_LIMITS = ("horizon", "needs", "max_size", "offline_backlog", "online_backlog")


def judge(document: dict[str, Any], player: Scheduler, rival: Scheduler | None = None) -> Judged:
    servers: Any = document.get("servers")
    online: Any = document.get("online_servers", servers * player.server_factor if type(servers) is int else None)
    subject = _Subject(player, servers, builtin(document.get("scheduler")))
    if rival := rival or builtin(document.get("against")):
        subject.rival = _Subject(rival, servers, None)
    try:
        said, unchecked = verifier.check(document, subject, online)
    except verifier.Refuted as refutation:
        return Judged(False, (str(refutation),))
    except NotCovered as reason:
        return Judged(False, (f"the proof is for a function of the queue's needs, and {player.name} {reason}",))
    return Judged(True, (f"Scheduler: {player.name}.", *said, *_naming(unchecked)), tuple(unchecked))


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
        self.rival: verifier.Subject | None = None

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
