"""`Stall`: a few jobs on which a scheduler stops serving although jobs wait, and the error that reports them."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from adversary._version import __version__
from adversary.findings import arrivals
from adversary.formats import files
from adversary.formats.files import PathLike
from adversary.report import words
from agents.stalls import StalledRun, shrink_stall
from envs.game.rules import Game
from envs.model.periodic import Slot
from envs.oracle.periodic.modulo import in_order_schedule
from envs.simulation.python import STALL_SLOTS, Stalled
from envs.simulation.runner import Runner
from envs.support.errors import SchedulerError
from envs.support.text import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_DESCRIBED_SLOTS = 100_000


@dataclass(frozen=True, repr=False, eq=False)
class Stall:
    runner: Runner
    run: StalledRun

    kind = "stall"

    @property
    def title(self) -> str:
        return words.scheduler_on_servers(self.runner.scheduler.name, self.runner.online_servers, self.runner.servers)

    @property
    def headline(self) -> str:
        return f"stalls on {counted(len(self.run.instance), 'job')}"

    def paragraphs(self) -> list[str]:
        instance, run = self.run.instance, self.run
        if instance.horizon <= _MAX_DESCRIBED_SLOTS:
            slots: list[Slot] = [()] * instance.horizon
            for arrival, need, size in instance.jobs:
                slots[arrival - 1] += ((need, size),)
            paragraphs = arrivals.finite_paragraphs(tuple(slots))
        else:
            paragraphs = ["These jobs arrive:", *words.indented(words.describe_input(instance, max_lines=6))]
        waiting = "1 job waits" if run.waiting_jobs == 1 else f"{run.waiting_jobs:,} jobs wait"
        seed = f", with seed {run.seed}," if self.runner.scheduler.randomized else ""
        outcome = f"From slot {run.first_idle_slot:,} on, the scheduler{seed} serves nothing for {STALL_SLOTS:,} slots"
        return [*paragraphs, f"{outcome}, although {waiting}."]

    def to_dict(self) -> dict[str, Any]:
        """The figures, as `--json` prints them."""
        return {
            "kind": self.kind,
            **self.runner.scheduler.identity,
            "servers": self.runner.servers,
            "online_servers": self.runner.online_servers,
            **({"scheduler_seed": self.run.seed} if self.runner.scheduler.randomized else {}),
            "waiting_jobs": self.run.waiting_jobs,
            "jobs": self.run.instance.jobs,
        }

    def save(self, path: PathLike) -> None:
        offline = in_order_schedule(self.run.instance.jobs, self.runner.servers)
        document = {"format": files.FORMAT_VERSION, **self.to_dict(), "version": __version__, "offline_slots": offline}
        files.write_json(path, document)

    def plot(self) -> Figure:
        from adversary.findings import picture

        return picture.draw(picture.of_stall(self.runner, self.run, self.title, self.headline))

    def report(self, path: PathLike) -> None:
        from adversary.findings import picture

        picture.write(picture.of_stall(self.runner, self.run, self.title, self.headline), self.paragraphs(), path)

    def __str__(self) -> str:
        return "\n".join([f"{self.title}: {self.headline}", *words.paragraphs(self.paragraphs())])


class StallError(SchedulerError):
    """The `SchedulerError` for a stall whose input has been shrunk."""

    stall: Stall

    def __reduce__(self) -> tuple[Any, ...]:
        """Only the message crosses to another process, since the scheduler may not be loadable there."""
        return SchedulerError, self.args


@contextlib.contextmanager
def shrinking_stalls(
    runners: Sequence[Runner | None], game: Game | None = None, out: PathLike | None = None
) -> Iterator[None]:
    """If one of these schedulers stalls inside the block, shrink the input, save it at `out` and raise `StallError`.

    An entry of None stands for a rival that is absent. The shrunk input keeps to the rules of `game`, if there is one.
    """
    try:
        yield
    except Stalled as stalled:
        suspects = [runner for runner in runners if runner and runner.scheduler.name == stalled.scheduler_name]
        stalls = (Stall(runner, run) for runner in suspects if (run := shrink_stall(runner, stalled, game)))
        stall = next(stalls, None)
        if stall is None:  # it does not stall on that input again, so the first message is all that can be said
            raise
        # A user who gave the input wants to know where in it the stall came. One that a search made is of no interest.
        subject = (
            f"{stalled}. With the input shrunk, it" if game is None else f"scheduler {stall.runner.scheduler.name}"
        )
        message = f"{subject} stalled on {counted(len(stall.run.instance), 'job')}. {_one_line(stall.paragraphs())}"
        if out is not None:
            stall.save(out)
            message += f" The input is saved to {out}"
        error = StallError(message)
        error.stall = stall
        raise error from None


def _one_line(paragraphs: list[str]) -> str:
    *description, outcome = paragraphs
    opening, *items = description
    if items:
        opening += f" {'; '.join(item.strip() for item in items)}."
    return f"{opening} {outcome}"
