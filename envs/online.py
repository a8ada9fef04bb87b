"""The schedule that a scheduler makes of an instance."""

from __future__ import annotations

from envs.compiled import engine
from envs.jobs import Instance
from envs.schedule import Schedule
from envs.scheduler import Scheduler
from envs.simulation import Simulation


def simulate(scheduler: Scheduler, instance: Instance, online_servers: int | None = None, seed: int = 0) -> Schedule:
    """Run the scheduler, through its compiled twin if it has one. `seed` is for a randomized scheduler."""
    servers = scheduler.online_servers(instance.servers, online_servers)
    twin = engine.twin_of(scheduler)
    if twin == engine.NO_TWIN:
        slots = Simulation(scheduler, instance.servers, servers, seed).record(instance)
    else:
        slots = engine.record(twin, instance, servers)
    return Schedule.checked(instance, slots, servers)
