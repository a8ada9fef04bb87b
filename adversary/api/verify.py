"""`verify`: hand a file and a scheduler to the independent checker."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from adversary import verifier
from adversary.formats import files
from adversary.formats.files import PathLike
from adversary.formats.values import printable
from adversary.loading import SchedulerLike, named_in
from envs import watchdog
from envs.errors import InputError, SchedulerError
from envs.scheduler import Scheduler


@dataclass(frozen=True)
class Verdict:
    """True if the file proves what it states. `statements` say what was established, or what failed."""

    ok: bool
    statements: tuple[str, ...]

    def __bool__(self) -> bool:
        return self.ok

    def to_dict(self) -> dict[str, Any]:
        return {"verified": self.ok, "statements": self.statements}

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
    servers: Any = document.get("servers")
    online: Any = document.get("online_servers", servers * player.server_factor if type(servers) is int else None)
    try:
        said = verifier.check(document, lambda seed: _guarded(player, servers, seed), online, player.randomized)
    except verifier.Refuted as refutation:
        return Verdict(False, (str(refutation),))
    return Verdict(True, (f"Scheduler: {player.name}.", *said))


def _guarded(scheduler: Scheduler, servers: int, seed: int) -> Callable[[Sequence[Any], int], list[Any]]:
    """The readable scheduler, whose own failures are not mistaken for the file's."""
    policy = scheduler.start(servers, seed)

    def call(queue: Sequence[Any], online_servers: int) -> list[Any]:
        watch = watchdog.watch()
        watch.calls += 1
        try:
            return list(policy(queue, online_servers))
        except (Exception, SystemExit, watchdog.Hung) as error:
            needs = [job.need for job in queue[:20]]
            raise SchedulerError(
                f"scheduler {scheduler.name} failed on the queue of needs {needs}: {error!r}"
            ) from error
        finally:
            watch.calls += 1

    return call
