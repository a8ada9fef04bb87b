"""The schedule that a scheduler makes of an instance."""

from __future__ import annotations

from envs.model.jobs import Instance
from envs.model.schedule import Schedule
from envs.model.scheduler import Scheduler, Seed
from envs.simulation.python import Simulation
from envs.simulation.twins import engine
from envs.simulation.twins.catalog import twin_of


def simulate(scheduler: Scheduler, instance: Instance, online_servers: int | None = None, seed: Seed = 0) -> Schedule:
    """Run the scheduler, through its compiled twin if it has one. `seed` is for a randomized scheduler."""
    servers = scheduler.online_servers(instance.servers, online_servers)
    twin = twin_of(scheduler)
    if twin is None:
        slots = Simulation(scheduler, instance.servers, servers, seed).record(instance)
    else:
        slots = engine.record(twin, instance, servers)
    return Schedule.checked(instance, slots, servers)
