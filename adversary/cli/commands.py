"""The flags of each command. A function here only calls the public function of the same name, and prints the result.

Its docstring is the command's line in `--help`. Whatever loads numba is imported inside the functions, so that `--help`
and a usage error are quick.
"""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import adversary
from adversary.cli import options, terminal
from adversary.cli.options import with_shared_options
from adversary.options import GAME_OPTIONS, READING_OPTIONS

_AGENT_HELP = (
    "A name from `adversary list`, the folder of a training run, or a strategy from `adversary bound`. By default hill "
    "searches, and the paper's input is saved if it is worse."
)
_HYPOTHESES = "unless it says otherwise: jobs of size 1, K ≥ 2 and all needs powers of two, and no extra servers"


@with_shared_options(*GAME_OPTIONS)
def assess(
    scheduler: options.Scheduler,
    servers: options.Servers,
    seconds: Annotated[float | None, Option(help="Time to search and score; 60 by default.")] = None,
    evaluations: options.Evaluations = None,
    seed: options.Seed = 0,
    horizon: Annotated[int | None, Option(help="The last horizon to try; 16,384 or more by default.")] = None,
    runs: options.Runs = 50,
    workers: options.Workers = None,
    out: options.Witness = None,
    as_json: options.Json = False,
    **shared: Any,
) -> None:
    """Find how a scheduler fails, at what load, and if its ratio is bounded."""
    with terminal.witness_file(out, scheduler, servers) as out, terminal.working() as progress:
        result = adversary.assess(
            scheduler, servers, seconds=seconds, evaluations=evaluations, seed=seed, horizon=horizon, runs=runs,
            workers=workers, out=out, progress=progress, **shared,
        )  # fmt: skip
    terminal.show(result, as_json, f"Witness saved to {out}", witness=str(out))


@with_shared_options(*GAME_OPTIONS)
def search(
    scheduler: options.Scheduler,
    servers: options.Servers,
    horizon: options.Horizon = 64,
    agent: Annotated[str | None, Option(help=_AGENT_HELP)] = None,
    seconds: Annotated[float | None, Option(help="Time for the search; 10 by default.")] = None,
    evaluations: options.Evaluations = None,
    seed: options.Seed = 0,
    start: Annotated[Path | None, Option(help="An input for hill climbing to improve.")] = None,
    runs: options.Runs = 200,
    workers: options.Workers = None,
    out: options.Witness = None,
    as_json: options.Json = False,
    **shared: Any,
) -> None:
    """Search for a scheduler's worst input, and save it as a witness."""
    with terminal.witness_file(out, scheduler, servers) as out, terminal.working() as progress:
        result = adversary.search(
            scheduler, servers, horizon=horizon, agent=agent, seconds=seconds, evaluations=evaluations, seed=seed,
            start=start, runs=runs, workers=workers, out=out, progress=progress, **shared,
        )  # fmt: skip
    terminal.show(result, as_json, f"Witness saved to {out}", witness=str(out))


@with_shared_options("needs", "max_size", "online_servers", "max_load", "burst", unset_by_default=True)
def train(
    schedulers: options.Family,
    servers: options.Servers,
    out: Annotated[Path, Option(help="A new folder for the run.", show_default=False)],
    horizon: Annotated[int | None, Option(help="The number of slots with arrivals; 64 by default.")] = None,
    seconds: Annotated[float | None, Option(help="Time to train for; 60 by default, and 240 for several.")] = None,
    steps: Annotated[int | None, Option(help="A budget in steps, which repeats exactly.")] = None,
    seed: Annotated[int | None, Option(help="Seed of every random choice; 0 by default.")] = None,
    algorithm: Annotated[str | None, Option("--algorithm", "--algo", metavar="ppo|a2c", help="PPO by default.")] = None,
    resume: Annotated[bool, Option("--resume", help="Continue the run in --out, for a further budget.")] = False,
    as_json: options.Json = False,
    **shared: Any,
) -> None:
    """Train an adversary that adapts, against one scheduler or several."""
    with terminal.working() as progress:
        training = adversary.train(
            schedulers, servers, out=out, horizon=horizon, seconds=seconds, steps=steps, seed=seed, algorithm=algorithm,
            resume=resume, progress=progress, **shared,
        )  # fmt: skip
    if len(schedulers) > 1:
        where = f"the witnesses are in {out / 'against'}"
    else:
        where = f"the worst input is {out / 'best.json'}"
    terminal.show(training, as_json, f"Run saved to {out}; {where}")


@with_shared_options("online_servers", "against", *READING_OPTIONS)
def replay(
    file: options.File,
    scheduler: Annotated[
        list[str] | None,
        Option(help="May be repeated. By default a witness's own, or else sfa and ra (ra-size with sizes)."),
    ] = None,
    servers: options.FileServers = None,
    seconds: options.OracleSeconds = 10,
    seed: options.Seed = 0,
    runs: options.Runs = 200,
    out: Annotated[Path | None, Option(help="Save the first scheduler's witness, for `verify`.")] = None,
    as_json: options.Json = False,
    **shared: Any,
) -> None:
    """Run schedulers and the offline optimum on your jobs or cluster log."""
    from adversary.commands.replay.comparison import Comparison
    from adversary.formats.files import require_separate_output

    if out is not None:
        require_separate_output(out, file)
    saved = ""
    with terminal.working() as progress:
        results = adversary.replay(
            file, scheduler, servers=servers, seconds=seconds, seed=seed, runs=runs, progress=progress, **shared
        )
        if out is not None:
            results[0].save(out)
            saved = f"Witness for {results[0].scheduler} saved to {out}"
    terminal.show(Comparison(results), as_json, saved)


@with_shared_options("needs", "max_size", "online_servers")
def exact(
    scheduler: options.Scheduler,
    servers: options.Servers,
    offline_backlog: Annotated[int | None, Option(help="Most jobs that the optimum holds after a slot.")] = None,
    online_backlog: Annotated[int | None, Option(help="Most jobs that the scheduler holds after a slot.")] = None,
    memory: Annotated[float, Option(metavar="GB", help="A larger state space is refused.")] = 4,
    seconds: Annotated[float | None, Option(help="By default a minute, unless both caps are given.")] = None,
    out: Annotated[Path | None, Option(help="The certificate, which includes the repeating input.")] = None,
    as_json: options.Json = False,
    **shared: Any,
) -> None:
    """Compute the worst ratio over all inputs, within caps on the backlogs."""
    with terminal.working() as progress:
        result = adversary.exact(
            scheduler, servers, offline_backlog=offline_backlog, online_backlog=online_backlog, memory=memory,
            seconds=seconds, out=out, progress=progress, **shared,
        )  # fmt: skip
    terminal.show(result, as_json, f"Certificate saved to {out}" if out else "")


@with_shared_options("online_servers", "needs")
def bound(
    servers: options.Servers,
    horizon: Annotated[int | None, Option(help="The most slots with arrivals. Few give a short proof.")] = None,
    seconds: Annotated[float | None, Option(help="Time for the search; 45 by default.")] = None,
    positions: Annotated[int | None, Option(help="A budget in positions instead, which repeats exactly.")] = None,
    memory: Annotated[
        float, Option(metavar="GB", help="The most memory for the positions that the search keeps.")
    ] = 1.5,
    out: Annotated[Path | None, Option(help="The strategy; by default a new file in the working folder.")] = None,
    as_json: options.Json = False,
    **shared: Any,
) -> None:
    """Bound the competitive ratio of every deterministic scheduler from below."""
    stem = f"strategy-k{servers}-n{shared['online_servers'] or servers}"
    with terminal.destination(out, stem, ".json") as out, terminal.working() as progress:
        result = adversary.bound(
            servers, horizon=horizon, seconds=seconds, positions=positions, memory=memory, out=out, progress=progress,
            **shared,
        )  # fmt: skip
    terminal.show(result, as_json, f"{'Strategy saved' if result.ratio > 1 else 'Saved'} to {out}", strategy=str(out))


def verify(
    file: Annotated[Path, Argument(help="A witness, a finding, a certificate or a strategy.", show_default=False)],
    scheduler: options.FileScheduler = None,
    against: Annotated[str | None, Option(help="Likewise the rival, for a witness that has one.")] = None,
    as_json: options.Json = False,
) -> None:
    """Check a witness, finding, certificate or strategy, independently."""
    with terminal.working():
        verdict = adversary.verify(file, scheduler, against=against)
    terminal.show(verdict, as_json)
    raise Exit(0 if verdict else 1)


@with_shared_options("against")
def explain(
    file: Annotated[Path, Argument(help="A witness, a finding, or a JSON instance.", show_default=False)],
    scheduler: options.FileScheduler = None,
    keep: Annotated[
        float, Option(metavar="SHARE", help="The share of the ratio, up to 1, that the simpler input must keep.")
    ] = 1.0,
    seconds: Annotated[float, Option(help="Time for scoring and shrinking; stretching gets a quarter more.")] = 10,
    out: Annotated[
        Path | None, Option(help="The simpler witness; by default a new file in the working folder.")
    ] = None,
    as_json: options.Json = False,
    **shared: Any,
) -> None:
    """Shrink a witness, and say why the scheduler fails on it."""
    with terminal.destination(out, f"{file.stem}-simple", ".json") as out, terminal.working() as progress:
        explanation = adversary.explain(
            file, scheduler, keep=keep, seconds=seconds, out=out, progress=progress, **shared
        )
    saved = "Saved" if hasattr(explanation, "finding") else "Witness saved"
    terminal.show(explanation, as_json, f"{saved} to {out}", witness=str(out))


@with_shared_options("online_servers", "against", *READING_OPTIONS)
def report(
    file: options.File,
    out: Annotated[
        Path | None, Option(help="A name ending in .html, .png, .svg or .pdf; by default a new page.")
    ] = None,
    scheduler: options.FileScheduler = None,
    servers: options.FileServers = None,
    seconds: options.OracleSeconds = 10,
    as_json: options.Json = False,
    **shared: Any,
) -> None:
    """Draw two schedules, a finding or a strategy, as a page or a picture."""
    from adversary.commands.report import report

    with terminal.destination(out, file.stem, ".html") as out, terminal.working() as progress:
        drawn = report(file, out, scheduler, servers=servers, seconds=seconds, progress=progress, **shared)
    terminal.show(drawn, as_json, f"Report saved to {out}", report=str(out))


@with_shared_options(*READING_OPTIONS)
def export(
    file: options.File,
    out: Annotated[Path, Option(help="A name ending in .csv, .swf or .json, and perhaps .gz.", show_default=False)],
    servers: options.FileServers = None,
    **shared: Any,
) -> None:
    """Write a file's jobs as CSV, SWF or JSON."""
    from adversary.formats.files import require_separate_output

    require_separate_output(out, file)
    instance = adversary.load(file, servers=servers, **shared)
    adversary.export(instance, out)
    terminal.note(f"Wrote {len(instance):,} jobs for K = {instance.servers} to {out}")


@with_shared_options("needs", "max_load", "burst")
def gap(
    scheduler: Annotated[list[str] | None, Option(help="May be repeated; ra and sfa by default.")] = None,
    servers: Annotated[
        list[int] | None, Option("-K", "--servers", help="May be repeated; 2, 4, … 64 by default.")
    ] = None,
    agent: Annotated[
        list[str] | None,
        Option(
            help="An agent of `search`, exact or bound. May be repeated; hill, paper, universal and exact by default."
        ),
    ] = None,
    seed: Annotated[list[int] | None, Option(help="May be repeated; 0 and 1 by default.")] = None,
    max_size: Annotated[list[int] | None, Option(help="Repeat it to plot the ratio against W.")] = None,
    online_servers: Annotated[list[int] | None, Option(help="Repeat it to plot the ratio against servers.")] = None,
    horizon: options.Horizon = 512,
    evaluations: Annotated[int | None, Option(help="The budget of each search; 25,000 by default.")] = None,
    seconds: Annotated[float | None, Option(help="A budget in time for each search instead.")] = None,
    out: Annotated[Path, Option(help="The sweep's folder. Cells already there are not run again.")] = Path("gap"),
    plot: options.PlotFormat = "png",
    workers: options.Workers = None,
    dask: Annotated[str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")] = None,
    as_json: options.Json = False,
    **shared: Any,
) -> None:
    """Sweep schedulers, K, agents and seeds into a table, a CSV and a plot."""
    with terminal.working() as progress:
        sweep = adversary.gap(
            scheduler, servers, agents=agent, seeds=seed, max_sizes=max_size, online_servers=online_servers,
            horizon=horizon, evaluations=evaluations, seconds=seconds, out=out, plot=plot, workers=workers, dask=dask,
            progress=progress, **shared,
        )  # fmt: skip
    saved = f"Saved to {out}: results.csv, gap.{plot} and the witnesses in cells/"
    terminal.show(sweep, as_json, saved if sweep.rows else "No cell has a ratio.")
    if sweep.failures:
        terminal.fail(
            f"{len(sweep.failures)} of the cells failed; any others are saved, and the same command tries again"
        )


def claims(
    only: Annotated[
        list[str] | None, Option(help="A claim to attack, as docs/paper.md names it; may be repeated.")
    ] = None,
    effort: Annotated[float, Option(help="Multiplies every search budget.")] = 1.0,
    seed: options.Seed = 0,
    out: Annotated[Path, Option(help="The folder for witnesses and certificates.")] = Path("claims"),
    as_json: options.Json = False,
) -> None:
    """Attack each testable statement of the paper, and print the verdicts."""
    with terminal.working() as progress:
        verdicts = adversary.claims(only, effort=effort, seed=seed, out=out, progress=progress)
    terminal.show(verdicts, as_json)


def figures(
    runs: Annotated[int, Option(help="Random inputs for each bar.")] = 20,
    seed: options.Seed = 0,
    out: Annotated[Path, Option(help="The folder for the table and the plot.")] = Path("figures"),
    plot: options.PlotFormat = "png",
    as_json: options.Json = False,
) -> None:
    """Regenerate the paper's five figures, with error bars and the optimum."""
    with terminal.working() as progress:
        measured = adversary.figures(runs=runs, seed=seed, out=out, plot=plot, progress=progress)
    terminal.show(measured, as_json, f"Saved to {out}: figures.csv and figures.{plot}")


def list_builtins(as_json: options.Json = False) -> None:
    """List the built-in schedulers and the agents."""
    from adversary.report.words import table
    from agents.catalog import AGENTS
    from envs.schedulers import builtins

    schedulers = [(name, entry.summary, entry.known) for name, entry in sorted(builtins().items())]
    agents = [(name, entry.summary) for name, entry in AGENTS.items()]
    if as_json:
        for name, summary, known in schedulers:
            print(json.dumps({"scheduler": name, "summary": summary, "known": known, "hypotheses": _HYPOTHESES}))
        for name, summary in agents:
            print(json.dumps({"agent": name, "summary": summary}))
        return
    print(table(("scheduler", "serves", "competitive ratio"), schedulers, range(3)))
    print(f"Each bound assumes, {_HYPOTHESES}.\nArgued means proved in docs/results.md, and not peer reviewed.\n")
    print(table(("agent", "plays"), agents, range(2)))
