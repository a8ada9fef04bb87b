"""Runs the scheduler briefly on one input, and adds a lead to the archive if a failure persists.

A run starts short, and is extended only for as long as the failure persists and the lead is worth keeping. Most inputs
therefore cost a few dozen slots.

Against a scheduler that recovers late, nearly every input looks like a failure at first and takes long to refute. So
each kind of failure has a *credit* of work, which first runs earn and extensions spend. While it is negative, no run is
extended for that kind. That leaves time for the other kind, and for stalls.
"""

from __future__ import annotations

import math
import random
from collections import Counter
from collections.abc import Sequence

from agents.failures import Kind
from agents.periodic import trend
from agents.periodic.confirmation import Standard, extend, run_rival
from agents.periodic.leads import Archive, Lead
from agents.periodic.space import complexity
from envs.game.rules import Game
from envs.model.periodic import PeriodicInput, jobs_in, volume
from envs.simulation.periodic import PeriodicRun
from envs.support.cancellation import CancelToken

SCREENING = Standard(backlog=24, age=0, starved_slots=300)

_FIRST_SLOTS_PER_SIZE = 6
_SLOTS_PER_BURST_SLOT = 1.6
"""A burst may act only once its jobs are old, so a first run lasts this many times as long as serving the prefix ..."""
_MAX_BURST_SLOTS = 1000
"""... but at most this much longer than usual."""
_MAX_SLOTS_PER_JOB = 600
"""A queue that grows more slowly than by one job in so many slots could not be confirmed."""
_MAX_GROWTH_WHILE_STARVING = 100
_MAX_FLOW = 3_000_000
_FIRST_RUN_MARGIN = 0.005
"""A first run measures the drift roughly, so it may miss the archive by this fraction."""
_SUSPICIOUS_IDLE_SLOTS = 24
_WORK_PER_SLOT = 30
"""The *work* of a run is its flow time plus this for each slot. It is about proportional to the time taken."""
_CREDIT_PER_WORK = {Kind.UNSTABLE: 3.0, Kind.STARVATION: 0.5}
_FIRST_CREDIT = 200_000
_P_IGNORE_BURST = 0.1
_P_IGNORE_BURST_AFTER_PREFIX = 0.5
"""How often a run is extended although the growth ended after a burst. An input with a prefix is more often fragile."""


class Screener:
    """If it `trusts_bursts`, growth after an added burst may stand in for the rest of an input's screening."""

    def __init__(
        self, game: Game, archive: Archive, standard: Standard, trusts_bursts: bool, rng: random.Random
    ) -> None:
        self._game, self._archive, self._standard, self._trusts_bursts = game, archive, standard, trusts_bursts
        self._rng, self._token = rng, CancelToken()
        self._credit = dict.fromkeys(Kind, float(_FIRST_CREDIT))
        self._runs: list[PeriodicRun] = []
        """The runs for the current input."""
        self._earlier_work = 0

    @property
    def work(self) -> int:
        """The work of all runs so far."""
        return self._earlier_work + sum(run.simulation.flow + _WORK_PER_SLOT * run.slots for run in self._runs)

    def screen(self, periodic: PeriodicInput, kinds: Sequence[Kind], first_slots: int, is_free: bool = False) -> None:
        """Look for these kinds of failure. If the input `is_free`, it is screened whatever the credit."""
        self._earlier_work, self._runs = self.work, []
        run = self._start(periodic)
        if Kind.UNSTABLE in kinds:
            slots = max(first_slots, _FIRST_SLOTS_PER_SIZE * max(size for _, size in jobs_in(periodic.cycle)))
            slots += min(_MAX_BURST_SLOTS, int(_SLOTS_PER_BURST_SLOT * run.volumes[0] / self._game.servers))
            run.run_to_cycle(max(trend.MIN_CYCLES, math.ceil(slots / len(periodic.cycle))))
            self._check_for_stall(run)
        first_work = self.work - self._earlier_work
        for kind in Kind:
            self._credit[kind] += _CREDIT_PER_WORK[kind] * first_work
        for kind in kinds:
            if self._credit[kind] < 0 and not is_free:
                continue
            work_before = self.work
            lead = Lead(kind, periodic, float(periodic.load(self._game.servers)), first_slots)
            found = self._follow_growth(run, lead) if kind is Kind.UNSTABLE else self._follow_oldest_job(run, lead)
            rival = self._game.rival_runner
            if found and (rival is None or run_rival(rival, kind, periodic, run.cycles, self._token)):
                self._archive.add(found)
            self._credit[kind] -= self.work - work_before

    def _start(self, periodic: PeriodicInput) -> PeriodicRun:
        self._runs.append(PeriodicRun(self._game.runner, periodic, self._token))
        return self._runs[-1]

    def _check_for_stall(self, run: PeriodicRun) -> None:
        """If nothing has been served for a while, repeat the run and end the arrivals. A stall raises `Stalled`."""
        if min(run.oldest_age, run.slots - run.simulation.last_service) >= _SUSPICIOUS_IDLE_SLOTS:
            repetition = self._start(run.periodic)
            repetition.run_to_cycle(run.cycles)
            while repetition.simulation.queue and not repetition.simulation.served:
                repetition.simulation.step()

    # Instability

    def _follow_growth(self, run: PeriodicRun, lead: Lead) -> Lead | None:
        """Extend the run until the queue has grown as far as the standard asks, or the lead is not worth keeping."""
        standard, first_cycles = self._standard, run.cycles
        has_tried_burst = False
        while (measured := self._measured(run, lead)) is not None and run.simulation.flow < _MAX_FLOW:
            lead = measured
            if not self._archive.would_keep(lead, _FIRST_RUN_MARGIN if run.cycles == first_cycles else 0):
                return None
            if run.cycles > first_cycles:
                missing_jobs = run.backlogs[0] + standard.backlog - run.backlogs[-1]
                is_old_enough = max(run.oldest_age, run.max_wait) >= standard.age
                if missing_jobs <= 0 and is_old_enough and run.cycles >= 2 * first_cycles:
                    self._check_for_stall(run)
                    return lead
                if lead.jobs_per_slot * _MAX_SLOTS_PER_JOB < 1:
                    return None
                if missing_jobs > 2 * lead.jobs_per_slot * run.slots and not has_tried_burst:
                    has_tried_burst = True
                    after_burst = self._after_burst(lead, run.cycles)
                    if after_burst and self._trusts_bursts:
                        return after_burst if self._archive.would_keep(after_burst) else None
                    ignore = _P_IGNORE_BURST_AFTER_PREFIX if lead.periodic.prefix else _P_IGNORE_BURST
                    if not after_burst and self._rng.random() > ignore:
                        return None
            extend(run, 1.5)
        return None

    def _after_burst(self, lead: Lead, cycles: int) -> Lead | None:
        """Measure the growth once more, after a burst of the cycle's own jobs. Return None if there is none then.

        Many schedulers waste capacity only until their queue offers enough choice. A burst shows that far sooner than
        slow growth does. But a burst can also upset a flaw, so the caller does not always take None for an answer.
        """
        (prefix, cycle), standard = lead.periodic, self._standard
        jobs = jobs_in(cycle)
        copies = math.ceil(1.25 * standard.backlog / len(jobs))
        run = self._start(PeriodicInput((*prefix, jobs * copies + cycle[0], *cycle[1:]), cycle))
        run.run_to_cycle(max(cycles, copies))
        if standard.backlog > 4 * SCREENING.backlog and not trend.is_growing(run):
            return None  # a long queue is slow to run, so the first sign of a recovery is enough
        run.run_to_cycle(max(3 * copies, math.ceil(1.5 * standard.age / len(cycle))))
        measured = self._measured(run, lead)
        if measured is None:
            return None
        # The long queue shows better what size the waiting jobs have, and so how fast their number grows.
        drift = min(lead.drift, measured.drift)
        return lead._replace(drift=drift, jobs_per_slot=measured.jobs_per_slot * drift / measured.drift)

    def _measured(self, run: PeriodicRun, lead: Lead) -> Lead | None:
        """The lead with the growth that this run shows, or None if it shows none."""
        if not trend.is_growing(run):
            return None
        volume_per_slot = trend.slope(run.volumes) / len(run.periodic.cycle)
        if volume_per_slot <= 0:
            return None
        ((commonest, _),) = Counter((job.need, job.size) for job in run.simulation.queue).most_common(1)
        return lead._replace(
            complexity=lead.complexity or complexity(lead.periodic),
            waiting_job=commonest,
            drift=volume_per_slot / self._game.servers,
            jobs_per_slot=volume_per_slot * run.backlogs[-1] / run.volumes[-1],
            age_per_slot=run.oldest_age / run.slots,
        )

    # Starvation

    def _follow_oldest_job(self, run: PeriodicRun, lead: Lead) -> Lead | None:
        """Extend the run until a job of the prefix has waited long enough, or until all of them are finished."""
        # Even a fair scheduler may serve the whole prefix one server at a time before it gets to the last job.
        min_age = self._standard.starved_slots + volume(jobs_in(run.periodic.prefix)) // 2
        while (job := run.oldest_job) is not None and run.holds_prefix_job:
            size = lead.complexity or complexity(run.periodic)
            lead = lead._replace(waiting_job=(job.need, job.size), complexity=size)
            if not self._archive.would_keep(lead) or run.backlogs[-1] > run.backlogs[0] + _MAX_GROWTH_WHILE_STARVING:
                return None
            if run.oldest_age >= min_age:
                self._check_for_stall(run)
                return lead
            extend(run, 1.5)
        return None
