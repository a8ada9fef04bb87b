"""A good offline schedule's flow time in microseconds, for inner loops. It is never below the optimum."""

import numpy as np

from envs.model.needs import distinct_needs, place_of
from envs.oracle.budget import UNBOUNDED, Budget
from envs.oracle.frontier import Goal
from envs.oracle.guide import no_guide
from envs.oracle.kinds import list_kinds
from envs.oracle.problem import pose
from envs.oracle.sweep import EMPTY, sweep
from envs.plumbing.native.jit import kernel
from envs.plumbing.native.records import Array, blank
from envs.simulation.twins.catalog import TWINS
from envs.simulation.twins.engine import play

_MOST_KINDS = 48
_HEURISTICS = (TWINS["sfa-srpt"], TWINS["srpt"])


@kernel
def estimate(plan: Array, servers: int, width: int, ceiling: int) -> int:
    """The flow time of a schedule of a non-empty plan, found by a narrow sweep; `ceiling` if none is below that."""
    needs = distinct_needs(plan, len(plan))
    kind_count = sizes = 0
    for entry in needs:
        kind_count += entry.longest
    for release in plan:
        sizes += release.size * release.count
    if kind_count > len(needs) or kind_count > _MOST_KINDS:
        for twin in _HEURISTICS:
            flow, _ = play(twin, plan, servers, servers)
            ceiling = min(ceiling, flow)
    if kind_count > _MOST_KINDS or sizes >= ceiling:
        return ceiling
    catalog = list_kinds(needs)
    arrivals = np.zeros((plan[-1].slot, kind_count), np.int32)
    for release in plan:
        arrivals[release.slot - 1, place_of(catalog.kinds, release.need) + release.size - 1] += release.count
    budget = blank(Budget)
    budget.work = budget.bytes = UNBOUNDED
    goal = Goal(0, UNBOUNDED, width, ceiling - sizes)
    outcome = sweep(pose(catalog, arrivals, servers), no_guide(), goal, arrivals[:0], budget)
    return outcome.cost + sizes if outcome.ending == EMPTY else ceiling
