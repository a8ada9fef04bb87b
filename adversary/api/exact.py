"""`exact`: the worst ratio over inputs of every length, within caps on the two backlogs."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from adversary import arguments, scoring, text
from adversary._version import __version__
from adversary.formats import files
from adversary.formats.files import PathLike
from adversary.formats.values import printable
from adversary.loading import SchedulerLike, names, resolve
from adversary.result import Result
from agents.budget import Budget
from agents.exact.analysis import Analysis, Slot, analyse, unroll
from agents.search import Reporter
from envs.game.rules import Game
from envs.model.blocks import Block, compress
from envs.plumbing.errors import require_whole


@dataclass(frozen=True, repr=False)
class ExactResult:
    _game: Game
    _analysis: Analysis

    @property
    def ratio(self) -> Fraction:
        return self._analysis.ratio

    @property
    def offline_backlog(self) -> int:
        return self._analysis.caps.offline

    @property
    def online_backlog(self) -> int:
        return self._analysis.caps.online

    @property
    def grows_with_cap(self) -> bool:
        """Whether a lower cap gives a lower ratio, so that a higher one may well give more."""
        return any(ratio < self.ratio for _, ratio in self._analysis.smaller)

    def witness(self, repeats: int = 1000) -> Result:
        """The worst input with its cycle repeated so often, scored like any other."""
        require_whole("repeats", repeats, 1, 10**6)
        game, analysis = self._game, self._analysis
        return scoring.score(
            game.scheduler, unroll(game.servers, analysis.prefix, analysis.cycle, repeats), game.online
        )

    def to_dict(self) -> dict[str, Any]:
        """The figures, as `--json` prints them."""
        game, analysis = self._game, self._analysis
        return {
            **game.scheduler.identity,
            "servers": game.servers,
            "online_servers": game.online,
            "ratio": float(self.ratio),
            "ratio_fraction": f"{self.ratio.numerator}/{self.ratio.denominator}",
            "needs": list(game.need_values),
            "offline_backlog": self.offline_backlog,
            "online_backlog": self.online_backlog,
            "online_cap_binds": analysis.online_cap_binds,
            "grows_with_cap": self.grows_with_cap,
            "ordered": analysis.ordered,
            "assumptions": list(analysis.assumptions),
            "states": analysis.nodes,
            "prefix": [_slot(slot) for slot in analysis.prefix],
            "cycle": [_slot(slot) for slot in analysis.cycle],
        }

    def to_certificate(self, potentials: bool = True) -> dict[str, Any]:
        head = {"format": files.FORMAT, "kind": "certificate" if potentials else "repeating", "version": __version__}
        proof = {"potentials": [[list(a), list(b), value] for a, b, value in self._analysis.potentials]}
        return {**head, **self.to_dict(), **(proof if potentials else {})}

    def save(self, path: PathLike, potentials: bool = True) -> None:
        """Write the certificate or, without `potentials`, only the repeating input."""
        files.write_json(path, self.to_certificate(potentials))

    def __str__(self) -> str:
        game, analysis = self._game, self._analysis
        extra = f" against {game.servers} offline" if game.online != game.servers else ""
        needs = "every need" if game.needs == "any" else f"needs {', '.join(map(str, game.need_values))}"
        lines = [
            f"{printable(game.scheduler.name)} on {game.online} servers{extra}: worst ratio {self.ratio} = "
            f"{text.down(self.ratio)}, exhaustive within caps",
            f"  covers     inputs of any length, with size 1 and {needs} ({analysis.nodes:,} states)",
            f"  left out   inputs on which the optimum must hold more than {self.offline_backlog} jobs after a slot",
        ]
        if analysis.online_cap_binds:
            lines.append(f"             inputs on which the scheduler holds more than {self.online_backlog}")
        else:
            lines.append(f"             (the scheduler never passes its own cap of {self.online_backlog})")
        if unnamed := names.unnamed(game.scheduler.name, game.scheduler.parameters):
            lines.append(f"  with       {printable(unnamed)}")
        lines.append("  seen       the scheduler's state changed in no call, and it read no clock")
        lines += [f"  assumes    {assumption} (tested, not proved)" for assumption in analysis.assumptions]
        for caps, ratio in analysis.smaller:
            side = 0 if caps.offline != self.offline_backlog else 1
            trend = "the ratio grows with this cap, so the true one may be higher" if ratio < self.ratio else "the same"
            lines.append(f"  trend      {ratio} with an {caps._fields[side]} cap of {caps[side]}: {trend}")
        if (bound := game.scheduler.paper_bound(game.setting)) is not None:
            lines.append(f"  paper      at most {bound:g} on every input")
        for title, slots in (
            ("Worst input: this prefix", analysis.prefix),
            ("then repeat this for ever", analysis.cycle),
        ):
            lines += [title, *(f"  {line}" for line in self._lines(slots) or ["(none)"])]
        return "\n".join(lines)

    def _lines(self, slots: list[Slot]) -> list[str]:
        instance = unroll(self._game.servers, slots, [], 0)
        quiet = len(slots) - instance.horizon
        return text.block_lines(compress(instance) + [Block(quiet, ((),))] * (quiet > 0), most=40)

    def __repr__(self) -> str:
        return str(self)


def _slot(slot: Slot) -> dict[str, list[int]]:
    return {"arrive": list(slot.arrive), "serve": list(slot.serve)}


def exact(
    scheduler: SchedulerLike,
    servers: int,
    *,
    offline_backlog: int | None = None,
    online_backlog: int | None = None,
    needs: str = "powers",
    online_servers: int | None = None,
    memory: float = 4,
    seconds: float | None = None,
    out: PathLike | None = None,
    progress: Reporter | None = None,
) -> ExactResult:
    """The exact worst ratio of a scheduler that depends on its queue alone, for jobs of size 1.

    Every call is watched: a scheduler whose state changes, or that reads the time, is refused with `InputError`.
    The backlogs cap the jobs that each side holds after a slot; those not given are chosen so that the work takes
    seconds. `memory` is in GB. The certificate goes to `out`, if given.
    """
    game = Game(resolve(scheduler), servers, needs=needs, online_servers=online_servers)
    arguments.require_seconds(seconds)
    arguments.require_positive(memory, "the memory budget", "number of GB")
    if out is not None:
        files.require_writable(out)
    report = arguments.reporter(progress)
    result = ExactResult(
        game, analyse(game, Budget(seconds, gigabytes=memory), offline_backlog, online_backlog, report)
    )
    if out is not None:
        result.save(out)
    return result
