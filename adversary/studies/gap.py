"""`gap`: sweep schedulers, K, agents and seeds, and set the best ratios beside the bounds."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from adversary import arguments, interrupts, scoring, text
from adversary._version import __version__
from adversary.api.search import search
from adversary.formats import csv_file, files
from adversary.formats.files import PathLike
from adversary.formats.values import printable
from adversary.loading import SchedulerLike, resolve
from adversary.report import output
from adversary.studies import cells, runners
from adversary.studies.cells import EXACT, Cell
from agents.catalog import AGENTS
from agents.search import Progress, Reporter, available_cores, unreported
from envs.errors import InputError
from envs.game import Game
from envs.scheduler import Scheduler

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_EVALUATIONS = 25_000
COLUMNS = (
    "scheduler", "servers", "online_servers", "max_size", "agent", "seed", "evidence", "ratio", "exact", "job_count",
    "online_flow", "offline_flow", "offline_bound", "offline_backlog", "online_backlog", "paper_bound", "witness",
)  # fmt: skip
_GAME = COLUMNS[:4]


@dataclass(frozen=True, repr=False)
class Sweep:
    folder: Path
    rows: list[dict[str, Any]]
    """One for each finished cell, with the columns of results.csv. `witness` is relative to `folder`."""
    failures: list[str]
    skipped: list[str]
    """Cells whose agent does not apply, each with the reason."""
    interrupted: bool

    def best(self, evidence: Sequence[str] = ("search", "construction")) -> list[dict[str, Any]]:
        """For each scheduler and game, the row of this kind of evidence with the highest ratio."""
        rows = sorted((row for row in self.rows if row["evidence"] in evidence), key=lambda row: -row["ratio"])
        return sorted({_game(row): row for row in reversed(rows)}.values(), key=_game)

    def plot(self) -> Figure:
        from adversary.report.sweeps import draw

        return draw(self.best(), self.best(["exhaustive"]))

    def to_dicts(self) -> list[dict[str, Any]]:
        return self.rows

    def __str__(self) -> str:
        found, exhaustive = ({_game(row): row for row in rows} for rows in (self.best(), self.best(["exhaustive"])))
        paper = {_game(row): text.down(row["ratio"]) for row in self.rows if row["agent"] == "paper"}
        lines = []
        for game in sorted(found | exhaustive):
            best, full = found.get(game), exhaustive.get(game)
            row = best or full or {}
            lines.append((
                *game,
                paper.get(game, ""),
                f"{text.down(best['ratio'])} {best['agent']}" if best else "",
                f"{text.down(full['ratio'])} ({full['offline_backlog']}, {full['online_backlog']})" if full else "",
                text.up(row["paper_bound"], 1) if row["paper_bound"] else "",
                row["witness"],
            ))  # fmt: skip
        header = (
            "scheduler",
            "K",
            "online",
            "W",
            "paper's input",
            "best found",
            "exact (caps)",
            "paper's bound",
            "witness",
        )
        notes = [f"{len(self.skipped)} cells do not apply; their files say why."] * bool(self.skipped)
        return "\n".join(
            [text.table(header, lines, (0, 5, 6, 8)), *notes, *(f"failed: {printable(f)}" for f in self.failures)]
        )

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return output.notebook_html(str(self), self.plot())


def _game(row: dict[str, Any]) -> tuple[Any, ...]:
    return tuple(row[key] for key in _GAME)


def gap(
    schedulers: Sequence[SchedulerLike] | None = None,
    servers: Sequence[int] | None = None,
    *,
    out: PathLike,
    agents: Sequence[str] | None = None,
    seeds: Sequence[int] | None = None,
    max_sizes: Sequence[int] | None = None,
    online_servers: Sequence[int] | None = None,
    horizon: int = 512,
    needs: str = "powers",
    evaluations: int | None = None,
    seconds: float | None = None,
    plot: str = "png",
    workers: int | None = None,
    dask: str | None = None,
    progress: Reporter | None = None,
) -> Sweep:
    """Run every cell that the folder `out` does not hold yet, then write results.csv and the plot there.

    `agents` may include "exact". `dask` is the address of a cluster to use in place of local processes.
    """
    folder = Path(out)
    output.kind_of(f"gap.{plot}")
    arguments.require_budget(seconds, evaluations, "evaluations")
    arguments.require_workers(workers)
    for seed in seeds or ():
        arguments.require_seed(seed)
    evaluations = DEFAULT_EVALUATIONS if seconds is None and evaluations is None else evaluations
    players = {player.name: player for player in map(resolve, schedulers or ("ra", "sfa"))}
    games = [
        Game(player, k, horizon, needs, size, online)
        for player, k, size, online in itertools.product(
            players.values(), servers or (2, 4, 8, 16, 32, 64), max_sizes or (1,), online_servers or (None,)
        )
        if online is None or online >= k or len(servers or ()) == 1
    ]
    wanted = _cells(games, agents or ("hill", "paper", "universal", EXACT), seeds or (0, 1))
    shared = {"horizon": horizon, "needs": needs, "evaluations": evaluations, "seconds": seconds}
    _claim(folder, shared)
    done = {cell: outcome for cell in wanted if (outcome := _stored(folder / cell.file))}
    missing = [cell for cell in wanted if cell not in done]
    if done:
        scoring.log.info("%d of %d cells are already in %s.", len(done), len(wanted), folder)
    tasks = [cells.pack(cell, players[cell.scheduler], shared) for cell in missing]
    report = progress or unreported
    interrupted = False
    try:
        if tasks and dask is None:
            with interrupts.abrupt():  # loads the compiled code once, for all workers
                search("fcfs", 2, horizon=4, evaluations=50, workers=1)
        outcomes = runners.on_dask(tasks, dask) if dask else runners.locally(tasks, workers or available_cores())
        with contextlib.closing(outcomes):  # type: ignore[type-var]
            for place, outcome in outcomes:
                if "failed" not in outcome:
                    files.write_json(folder / missing[place].file, {"format": files.FORMAT, **outcome})
                done[missing[place]] = _summary(outcome)
                report(Progress(f"{len(done)} of {len(wanted)} cells", len(done) / len(wanted)))
    except KeyboardInterrupt:
        interrupted = True
    sweep = _collect(folder, {cell: done[cell] for cell in wanted if cell in done}, players, needs, interrupted)
    files.write(folder / "results.csv", csv_file.table(COLUMNS, (row.values() for row in sweep.rows)))  # type: ignore[misc]
    if sweep.rows:
        output.save_figure(sweep.plot(), folder / f"gap.{plot}")
    return sweep


def _cells(games: Sequence[Game], agents: Sequence[str], seeds: Sequence[int]) -> list[Cell]:
    if unknown := [agent for agent in agents if agent not in (*AGENTS, EXACT) and not Path(agent).is_dir()]:
        raise InputError(f"unknown agent {unknown[0]!r}: give {', '.join(AGENTS)}, exact, or a training run's folder")
    if not games:
        raise InputError("no K is at most any of the numbers of online servers")
    wanted = []
    for game, agent in itertools.product(games, agents):
        seeded = (
            agent not in AGENTS or not AGENTS[agent].scripted or agent == "paper-random" or game.scheduler.randomized
        )
        if agent != EXACT or game.max_size == 1:
            head = game.scheduler.name, cells.fingerprint(game.scheduler), game.servers, game.online, game.max_size
            wanted += [Cell(*head, agent, seed) for seed in (seeds if seeded and agent != EXACT else (0,))]
    return list(dict.fromkeys(wanted))


def _claim(folder: Path, shared: dict[str, Any]) -> None:
    """Start a sweep in the folder, or check that the one there has the same settings."""
    path = folder / "sweep.json"
    files.require_writable(folder / "results.csv")
    if path.exists():
        stored = files.read_json(path)
        for key, value in shared.items():
            if stored.get(key) != value:
                raise InputError(
                    f"{folder} holds a sweep with {key} {stored.get(key)!r}, not {value!r}; give another --out"
                )
    elif any(folder.glob("results.csv")) or any(folder.glob("gap.*")):
        raise InputError(f"{folder} holds results that are no sweep's; give another --out")
    else:
        files.write_json(path, {"format": files.FORMAT, "kind": "sweep", **shared, "version": __version__})


def _stored(path: Path) -> dict[str, Any] | None:
    if not path.exists():
        return None
    try:
        document = files.read_json(path)
    except InputError as error:
        scoring.log.warning("%s; that cell runs again.", error)
        return None
    return _summary(document) if {"ratio", "skipped"} & document.keys() else None


def _summary(outcome: dict[str, Any]) -> dict[str, Any]:
    """What the table needs of a cell, without its jobs and schedules."""
    return {key: outcome[key] for key in (*COLUMNS, "skipped", "failed") if key in outcome}


def _collect(
    folder: Path, done: dict[Cell, dict[str, Any]], players: dict[str, Scheduler], needs: str, interrupted: bool
) -> Sweep:
    rows = []
    problems: dict[str, list[str]] = {"failed": [], "skipped": []}
    for cell, outcome in done.items():
        if kind := next((kind for kind in problems if kind in outcome), None):
            problems[kind].append(
                f"{cell.scheduler}, K = {cell.servers}, {cell.agent}, seed {cell.seed}: {outcome[kind]}"
            )
            continue
        game = Game(players[cell.scheduler], cell.servers, 1, needs, cell.max_size, cell.online_servers)
        scripted = cell.agent in AGENTS and AGENTS[cell.agent].scripted
        known = outcome | cell._asdict() | {
            "evidence": "exhaustive" if cell.agent == EXACT else "construction" if scripted else "search",
            "paper_bound": game.scheduler.paper_bound(game.setting),
            "witness": cell.file,
        }  # fmt: skip
        rows.append({key: known.get(key) for key in COLUMNS})
    return Sweep(folder, rows, problems["failed"], problems["skipped"], interrupted)
