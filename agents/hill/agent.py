"""The `hill` agent. In a large game it finds an input's shape with few servers and slots, and scales that up."""

from __future__ import annotations

from agents.hill import tuning
from agents.hill.genome import Genome, encode
from agents.hill.party import Party
from agents.hill.stages import Stage, stages_of
from agents.search import Search


def hill(search: Search) -> None:
    game = search.game
    start = None if search.start is None else encode(game, search.start)
    with Party(search, hill, start or Genome.empty()) as party:
        if start is not None:
            for chain in party.chains:
                chain.resume(start, tuning.WARM_START_PATIENCE)
        party.try_one()
        if start is None and len(stages := stages_of(game)) > 1:
            _scale_up(search, party, stages)
        party.climb(search.share())


def _scale_up(search: Search, party: Party, stages: list[Stage]) -> None:
    first, *middle, last = stages
    party.start_over(first)
    party.climb(search.share(tuning.FIRST_STAGE_SHARE, tuning.FIRST_STAGE_EVALUATIONS))
    for stage in middle:
        share = search.share(tuning.MIDDLE_STAGES_SHARE / len(middle), tuning.MIDDLE_STAGE_EVALUATIONS)
        party.move_on(stage, share)
        party.climb(share, scouts=False)
    party.move_on(last, search.share(tuning.LAST_LIFT_SHARE))
