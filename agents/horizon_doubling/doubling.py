"""Horizon doubling: finds a bad input at each of a series of horizons, by warm starts from the horizon before.

One `IslandModel` is kept throughout, with each horizon as a stage. Before the first horizon, the seed generators are
created, and a game with many servers is searched on fewer servers. Then, at each horizon:

1. Every remaining seed generator makes an input, which is evaluated.
2. The islands scale up their best genomes. They evaluate those, and the generators' inputs that fit in a genome.
3. The islands go on with their local searches for this horizon's share of the budget.
4. The result is the islands' best input, unless a generator's input is clearly better. A generator's input can be
   irregular and take long to describe, so it does not win a close call.
5. A generator is dropped unless it is clearly ahead, or its ratio still grows quickly. One with a low ratio that keeps
   growing may overtake the others at a longer horizon. That of an unstable input must do so, and is never dropped.

All ratios here are estimates. The caller scores each result with the oracle, and decides when to stop. The constants
below are heuristic choices; `make benchmark ONLY=built-ins` shows what a change does.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

from agents.budget import Budget
from agents.constructions import universal
from agents.failures import Kind
from agents.hill.agent import hill
from agents.hill.genome import MAX_PERIOD, Genome, encode_blocks
from agents.hill.island import ISLAND_BEST
from agents.hill.island_model import IslandModel
from agents.hill.stages import Stage, doubling_server_counts
from agents.horizon_doubling.seed_generators import (
    ExhaustiveOutcome,
    SeedGenerator,
    evaluate_generator,
    evaluate_generator_in_worker,
    play_universal,
    repeating,
    run_exhaustive_search,
    search_rare_jobs,
    search_rule_tables,
)
from agents.search import Search
from envs.model.blocks import compress
from envs.model.jobs import Instance

ORIGINS = ("hill", "exact", "hill-adaptive", "universal", "periodic", "rare-job")
"""The agents and constructions from which an input can descend. `GenomeHeader.origin` is an index into this tuple."""

_PARSIMONY = 0.004
"""The parsimony penalty. A simple input is easier to read, and likelier to keep its ratio when it is made longer."""
_MAX_BLOCKS = 14
"""The blocks that a genome can hold. It is more than in `hill`, so that more of the generators' inputs fit."""
_GENES_PER_ROW = 8
"""The batches that a row can hold, which is also more than in `hill`."""

# How the budget is divided. A share is a fraction of the budget that is left when the doubling begins.
_SEED_GENERATORS_SHARE = 0.09
"""The share for the searches that create the seed generators."""
_FEWER_SERVERS_SHARE = 0.2
"""The share for the stages with fewer servers: half for the first of them, and half for the others together."""
_EARLY_HORIZON_WEIGHTS = (4, 5, 4, 3, 2)
"""The first horizons divide the rest by these weights. New shapes are cheap to find there, and the idle probe runs."""
_LATE_HORIZON_WEIGHT = 1
"""The weight of each later horizon, where the search mostly adapts the inputs that it has."""
_MIN_HORIZON_SHARE = 0.02
"""The least share of any horizon."""
_SCORING_SHARE = 0.06
"""The share that is held back for the caller to score the results ..."""
_SCORING_SHARE_PER_LATE_HORIZON = 0.025
"""... plus this for each late horizon, because long inputs are slow to score."""

_FLOW_PER_EVALUATION = 1000
"""The flow time of an input that takes about as long to evaluate as a budget in evaluations assumes."""
_MIN_EVALUATIONS_PER_HORIZON = 4
"""A high flow time does not reduce the evaluations at a horizon below this number."""
_EVALUATIONS_PER_RULE_TABLE = 10
"""Playing a rule table is taken to cost as much as this many evaluations of a fixed input."""

_CLEAR_LEAD = 1.02
"""A seed generator is clearly ahead if its ratio is more than this many times the islands' best."""
_QUICK_GROWTH = 1.3
"""A seed generator's ratio grows quickly if it has risen by more than this factor ..."""
_GROWTH_WINDOW = 3
"""... over this many doublings of the horizon."""
_STEADY_GROWTH = 1.2


class HorizonResult(NamedTuple):
    """What was found at one horizon."""

    horizon: int
    instance: Instance
    """The input with the best estimated ratio. It may be shorter than the horizon."""
    origin: str
    """The agent that found the input, or the one from whose input the local search reached it."""
    rising_ratios: tuple[float, ...] = ()
    """If a seed generator's ratio still grows quickly, its ratios at the horizons so far. Of several, the highest."""


class _GeneratedInput(NamedTuple):
    """A seed generator's input at one horizon, with its estimated ratio."""

    ratio: float
    generator: SeedGenerator
    instance: Instance


class HorizonDoubling:
    """Use it in a `with` block, and call `climb` for each of the increasing `horizons` in turn."""

    def __init__(self, search: Search, horizons: list[int]) -> None:
        self._search, self._horizons = search, horizons
        self._scale = 1 - search.share_of_budget_used
        """The share of the budget that is left for the doubling. All the shares above are fractions of this."""
        self._template = Genome.empty(_MAX_BLOCKS, _GENES_PER_ROW)
        self._model = IslandModel(search, hill, self._template, _PARSIMONY)
        self._generator_ratios: dict[SeedGenerator, list[float]] = {}
        """The remaining seed generators, each with its ratios at the horizons so far."""
        self.exhaustive_outcome = ExhaustiveOutcome(None, "the search ended before the exhaustive one began")
        """The outcome of the exhaustive search, which the caller reports too."""

    def __enter__(self) -> HorizonDoubling:
        return self

    def __exit__(self, *_: object) -> None:
        self._model.close()

    def climb(self, horizon: int) -> HorizonResult | None:
        """Search at the next horizon, and return the result, or None if no input has been found."""
        search, model = self._search, self._model
        index, stage = self._horizons.index(horizon), Stage(search.game.servers, horizon)
        if index == 0:
            self._prepare(stage)
        generated = self._generate_inputs(stage)
        share = search.budget_share(self._budget_fraction(index), self._max_evaluations())
        model.advance_to(stage, share, self._encode(generated, stage))
        model.run_rounds(share, with_probe=index < len(_EARLY_HORIZON_WEIGHTS))

        bests = model.ranking(ISLAND_BEST)
        ratio_to_beat = model.ratio_of(bests[0]) * _CLEAR_LEAD if bests else 0.0
        self._drop_weak_generators(generated, ratio_to_beat)
        if generated and generated[0].ratio > ratio_to_beat:
            instance, origin = generated[0].instance, generated[0].generator.name
        elif bests:
            instance, origin = self._decode(bests[0].genome), ORIGINS[bests[0].genome.header.origin]
        elif search.candidates:  # the islands hold nothing, for example because the search ended on fewer servers
            instance, origin = search.candidates[0][1], "hill"
        else:
            return None
        rising = filter(_grows_quickly, self._generator_ratios.values())
        return HorizonResult(horizon, instance, origin, tuple(max(rising, key=lambda ratios: ratios[-1], default=())))

    def _prepare(self, first_stage: Stage) -> None:
        """Create the seed generators, and search a game with many servers on fewer servers first."""
        search, model = self._search, self._model
        model.reset_to(first_stage)
        model.evaluate_one_input()
        if not search.done:
            self._create_generators(first_stage)
        smaller_stages = [Stage(servers, first_stage.horizon) for servers in doubling_server_counts(search.game)[:-1]]
        if smaller_stages and not search.done:
            fraction = self._scale * _FEWER_SERVERS_SHARE / 2
            model.search_stages(smaller_stages, fraction, fraction)

    def _decode(self, genome: Genome) -> Instance:
        return self._search.game.instance(genome.releases(self._model.space))

    # The budget of one horizon

    def _budget_fraction(self, index: int) -> float:
        """Return the fraction of the whole budget for the horizon with this index.

        What is neither used nor held back for scoring is divided by weight among this horizon and the later ones.
        """
        weights = list(_EARLY_HORIZON_WEIGHTS[: len(self._horizons)])
        late_horizons = len(self._horizons) - len(weights)
        weights += [_LATE_HORIZON_WEIGHT] * late_horizons
        held_back = _SCORING_SHARE + _SCORING_SHARE_PER_LATE_HORIZON * late_horizons
        available = 1 - self._scale * held_back - self._search.share_of_budget_used
        return max(self._scale * _MIN_HORIZON_SHARE, available * weights[index] / sum(weights[index:]))

    def _max_evaluations(self) -> int:
        """Return a limit on the evaluations at the next horizon.

        The time for an evaluation grows with the flow time. A budget in evaluations has no clock to notice that, so the
        limit falls in inverse proportion to the flow time of the best input.
        """
        budget = self._search.budget.evaluations
        if budget is None:
            return self._search.evaluations_left
        return max(_MIN_EVALUATIONS_PER_HORIZON, int(budget * _FLOW_PER_EVALUATION / max(1.0, self._model.best_flow)))

    # Seed generators

    def _create_generators(self, stage: Stage) -> None:
        """Run the searches for seed generators in the workers, and collect the generators."""
        search = self._search
        share = search.budget_share(self._scale * _SEED_GENERATORS_SHARE)
        seconds = share.seconds_left
        if seconds is not None and search.budget.workers <= 1:
            seconds /= 2  # one worker runs the two long searches one after the other
        max_tables = (
            None if search.budget.evaluations is None else share.evaluations_left // _EVALUATIONS_PER_RULE_TABLE
        )
        calls = [
            (run_exhaustive_search, Budget(seconds, search.budget.evaluations)),
            (search_rule_tables, Budget(seconds, max_tables), search.seed),
            (search_rare_jobs, Budget(seconds)),
        ]
        generators: list[SeedGenerator | None] = [*map(repeating, search.confirmed.get(Kind.UNSTABLE, []))]
        if universal.applies(search.game):
            generators.append(SeedGenerator("universal", play_universal))
        results = self._model.call_in_workers(stage, calls)
        if len(results) == len(calls):  # otherwise the search has been cut short
            self.exhaustive_outcome, (table_generator, evaluations), rare_job_generator = results
            generators += [self.exhaustive_outcome.seed_generator, table_generator, rare_job_generator]
            search.count_evaluations(evaluations)
        self._generator_ratios = {generator: [] for generator in generators if generator is not None}

    def _generate_inputs(self, stage: Stage) -> list[_GeneratedInput]:
        """Evaluate the input of each remaining generator, and return those that are not empty, the best first."""
        search = self._search
        generators = list(self._generator_ratios)[: search.evaluations_left]
        calls = [(evaluate_generator_in_worker, generator) for generator in generators]
        results = [] if search.done else self._model.call_in_workers(stage, calls)
        if len(results) < len(generators):  # the search has been cut short
            if stage.horizon != self._horizons[0] or search.failure:
                return []
            # At the first horizon there is little else to report and the inputs are short, so evaluate them here.
            results = [evaluate_generator(generator, stage.scale(search.game)) for generator in generators]
        search.count_evaluations(len(results))
        generated = [
            _GeneratedInput(ratio, generator, search.game.instance(releases))
            for generator, (ratio, releases) in zip(generators, results, strict=True)
            if ratio > 0
        ]
        return sorted(generated, key=lambda each: -each.ratio)

    def _encode(self, generated: list[_GeneratedInput], stage: Stage) -> list[Genome]:
        """Return a genome, labelled with its origin, for each of these inputs that is regular enough to fit in one."""
        genomes = []
        for _, generator, instance in generated:
            genome = encode_blocks(stage.scale(self._search.game), compress(instance, MAX_PERIOD), self._template)
            if genome is not None:
                genome.header.origin = ORIGINS.index(generator.name)
                genomes.append(genome)
        return genomes

    def _drop_weak_generators(self, generated: list[_GeneratedInput], ratio_to_beat: float) -> None:
        """Record this horizon's ratios, and keep only the generators that gave an input and are ahead or growing."""
        remaining = {}
        for ratio, generator, _ in generated:
            ratios = [*self._generator_ratios[generator], ratio]
            if ratio > ratio_to_beat or _may_be_growing(ratios) or generator.name == "periodic":
                remaining[generator] = ratios
        self._generator_ratios = remaining


def _may_be_growing(ratios: list[float]) -> bool:
    """Return whether a generator's ratios at successive horizons grow quickly, or are too few to tell."""
    return len(ratios) <= _GROWTH_WINDOW or ratios[-1] > _QUICK_GROWTH * ratios[-1 - _GROWTH_WINDOW]


def _grows_quickly(ratios: list[float]) -> bool:
    """Return whether the last two doublings each raised a generator's ratio by a factor of `_STEADY_GROWTH`."""
    return len(ratios) >= 3 and all(
        later > _STEADY_GROWTH * earlier for earlier, later in itertools.pairwise(ratios[-3:])
    )
