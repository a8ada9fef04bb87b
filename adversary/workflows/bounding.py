"""Searches for a lower bound on every scheduler, checks it, and saves it however the search ends."""

from __future__ import annotations

from adversary import strategy_verifier
from adversary.formats import files, strategy_file
from adversary.formats.files import PathLike
from adversary.results.bounded import Bounded
from agents.bound.limits import Contest
from agents.bound.portfolio import Attempt, Portfolio
from agents.budget import Budget
from agents.search import Reporter
from envs.game import menu
from envs.game.rules import MAX_GAME_SERVERS, MAX_HORIZON
from envs.plumbing.errors import InputError, require_whole

_MOST_NEEDS = 64


def contest_of(servers: int, online_servers: int | None, needs: object, horizon: int | None = None) -> Contest:
    servers = require_whole("K", servers, 1, MAX_GAME_SERVERS)
    online = servers if online_servers is None else online_servers
    online = require_whole("the number of online servers", online, servers, 16 * servers)
    values = menu.needs_on(menu.menu_of(needs, servers), servers)
    if len(values) > _MOST_NEEDS:
        raise InputError(f"a bound takes at most {_MOST_NEEDS} needs, not {len(values):,}; list some in --needs")
    slots = None if horizon is None else require_whole("the horizon", horizon, 1, MAX_HORIZON)
    return Contest(servers, online, values, slots)


def run(contest: Contest, budget: Budget, report: Reporter, out: PathLike | None = None) -> Bounded:
    def keep(attempt: Attempt) -> Bounded:
        strategy, searched, positions, interrupted = attempt
        bounded = Bounded(strategy, contest.needs, contest.horizon, positions, searched, interrupted)
        document = strategy_file.document(bounded)
        try:
            strategy_verifier.check(document)
        except strategy_verifier.Refuted as refutation:
            raise AssertionError(f"internal error: a strategy is no proof: {refutation}") from None
        if out is not None:
            files.write_json(out, document)
        return bounded

    def on_better(attempt: Attempt) -> None:
        """Until the end the file says that it was cut short, as it is if the process is killed."""
        if out is not None and not files.is_stream(out):
            keep(attempt._replace(interrupted=True))

    return keep(Portfolio(contest, budget, report, on_better).run())
