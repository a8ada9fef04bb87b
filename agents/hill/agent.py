"""The `hill` agent. In a large game it finds an input's shape with few servers and slots, and scales that up."""

from __future__ import annotations

from agents.hill import tuning
from agents.hill.genome import Genome, encode
from agents.hill.party import Party
from agents.hill.stages import stages_of
from agents.search import Search


def hill(search: Search) -> None:
    game = search.game
    start = None if search.start is None else encode(game, search.start)
    with Party(search, hill, start or Genome.empty()) as party:
        if start is not None:
            for chain in party.chains:
                chain.resume(start, tuning.WARM_START_PATIENCE)
        party.try_one()
        *smaller, last = stages_of(game)
        if start is None and smaller:
            party.scale_up(smaller, tuning.FIRST_STAGE_SHARE, tuning.MIDDLE_STAGES_SHARE)
            party.move_on(last, search.share(tuning.LAST_LIFT_SHARE))
        party.climb(search.share())
