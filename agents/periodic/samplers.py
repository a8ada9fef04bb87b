"""Random periodic inputs to start from. None of them is tailored to any scheduler.

Each input uses only a few types of job, drawn anew for it. That is swarm testing (A. Groce et al., "Swarm testing",
2012): a flaw often shows only while the jobs that would hide it are absent. It also makes a game include its smaller
games, since many inputs have only jobs of size 1.

Most cycles have the greatest load that the game allows. There a scheduler never makes up for capacity that it wastes,
so even a rare mistake shows as a growing queue.

The probabilities only mix the shapes, so that each is drawn often enough. None of them was tuned finely.
"""

from __future__ import annotations

import math
import random

from agents.periodic.space import InputSpace, gather, spread
from envs.model.periodic import JobType, PeriodicInput, Slot, Slots, batches_of, jobs_in, shortest_unit, volume
from envs.simulation.runner import Runner

_MAX_JOBS_PER_SLOT = 16
"""A stream that fills the servers uses jobs so large that it needs at most this many in a slot, if the game has any."""
_QUEUES_PER_SAMPLE = 24
_BURST_JOBS = (4, 8, 16, 32, 48, 80, 150)


class Sampler:
    def __init__(self, space: InputSpace, runner: Runner, rng: random.Random) -> None:
        self._space, self._runner, self._rng = space, runner, rng
        self._types: list[JobType] = []

    def sample(self) -> PeriodicInput | None:
        """Return a new input, which may yet be illegal, or None if this attempt gave none."""
        rng, space = self._rng, self._space
        max_size = rng.choice((1, rng.randint(1, space.max_size), space.max_size, space.max_size))
        self._types = [space.random_job(rng, max_size) for _ in range(rng.choice((2, 2, 3, 3, 4, 5, 8)))]
        if rng.random() < 0.15:
            needs = rng.sample(space.needs, min(len(space.needs), _MAX_JOBS_PER_SLOT // 2))
            self._types = [(need, rng.choice((1, max_size))) for need in sorted(needs)]
        if rng.random() < 0.3:
            return self._closed_loop(self._random_queue() if rng.random() < 0.7 else self._wasteful_queue())
        weights = {
            self._one_train: 7,
            self._trains: 7,
            self._packing: 3,
            self._sequence: 3,
            self._light_stream: 3,
            self._with_wasteful_queue: 2,
        }
        (make_cycle,) = rng.choices(list(weights), list(weights.values()))
        cycle = make_cycle()
        if not any(cycle):
            return None
        if make_cycle == self._light_stream or rng.random() < 0.25:
            return PeriodicInput(self._with_extra_jobs(cycle), cycle)
        return PeriodicInput(self._burst(cycle) if rng.random() < 0.4 else (), cycle)

    def _job(self) -> JobType:
        return self._rng.choice(self._types)

    def _length(self) -> int:
        longest = self._rng.choice((8, 24, 40, self._space.max_slots))
        return self._rng.randint(1, longest)

    # Cycles

    def _one_train(self) -> Slots:
        """One *train*, which releases the same jobs at equal gaps, and a *filler*: other jobs that top up the load.

        The gap is often about the size of the train's job, so that one such job is always running, or often it is long.
        """
        rng, space = self._rng, self._space
        need, size = job = min(self._job(), self._job())
        self._types = [other for other in self._types if other != job] or self._types
        gap = rng.choice((max(1, size - 1), size, rng.randint(1, 2 * size + 2), self._length()))
        jobs = (job,) * rng.choice((1, 1, 1, rng.randint(1, min(_MAX_JOBS_PER_SLOT, space.servers // need))))
        slots = list(gather(jobs, gap) * rng.choice((1, 2, max(1, 12 // gap))))
        return self._topped_up(slots, max(0, math.floor(space.max_rate * len(slots)) - volume(jobs_in(slots))))

    def _trains(self) -> Slots:
        """A few trains, which may last for only a part of the cycle, and a filler."""
        rng, length = self._rng, self._length()
        slots: list[Slot] = [()] * length
        room = math.floor(self._space.max_rate * length * (1 if rng.random() < 0.75 else rng.uniform(0.5, 1)))
        for _ in range(rng.choice((1, 1, 2, 2, 3))):
            jobs = (self._job(),) * rng.choice((1, 1, 1, 2, 3, rng.randint(1, 12)))
            gap = rng.choice((rng.randint(1, 4), rng.randint(1, 10), rng.randint(1, length), length))
            first = rng.choice((0, rng.randrange(min(gap, length)), rng.randrange(length)))
            last = length if rng.random() < 0.6 else rng.randint(first + 1, length)
            for offset in range(first, last, gap):
                if volume(jobs) <= room:
                    slots[offset] += jobs
                    room -= volume(jobs)
        return self._topped_up(slots, room)

    def _topped_up(self, slots: list[Slot], room: int) -> Slots:
        """Add a volume of up to `room`, in the slots where the arrivals have fallen behind an even pace."""
        rng, space = self._rng, self._space
        large_enough = [job for job in self._types if volume([job]) * _MAX_JOBS_PER_SLOT >= space.servers]
        filler = rng.choice(large_enough or [(space.needs[-1], 1)])
        filler_volume, goes_first = volume([filler]), rng.random() < 0.3
        total, released = volume(jobs_in(slots)) + room, 0
        for offset, slot in enumerate(slots):
            released += volume(slot)
            behind = math.ceil(total * (offset + 1) / len(slots)) - released
            count = max(0, min(room // filler_volume, math.ceil(behind / filler_volume), 4 * _MAX_JOBS_PER_SLOT))
            slots[offset] = (filler,) * count + slot if goes_first else slot + (filler,) * count
            room -= count * filler_volume
            released += count * filler_volume
        if rng.random() < 0.6:
            offset = rng.randrange(len(slots))
            for need in reversed(space.needs):
                count = min(room // need, _MAX_JOBS_PER_SLOT)
                slots[offset] += ((need, 1),) * count
                room -= need * count
        return tuple(slots)

    def _packing(self) -> Slots:
        """Pack jobs into the slots as tightly as they fit, and release each at its start or a little earlier."""
        rng, length = self._rng, min(self._length(), 40)
        free = [math.floor(self._space.max_rate)] * length
        slots: list[Slot] = [()] * length
        earliness = rng.choice((0, 1, 3, 8))
        for start in range(length):
            for _ in range(_MAX_JOBS_PER_SLOT):
                fitting = [
                    (need, size)
                    for need, size in self._types
                    if size <= length and all(free[(start + step) % length] >= need for step in range(size))
                ]
                if not fitting:
                    break
                need, size = rng.choice(fitting)
                for step in range(size):
                    free[(start + step) % length] -= need
                slots[(start - rng.randint(0, earliness)) % length] += ((need, size),)
        return self._topped_up(slots, sum(free)) if rng.random() < 0.5 else tuple(slots)

    def _sequence(self) -> Slots:
        """A short sequence of jobs, repeated at a high load. Once the queue is long, often only their order matters."""
        rng = self._rng
        jobs: Slot = ()
        for _ in range(rng.randint(2, 5)):
            jobs += (self._job(),) * rng.choice((1, 1, 1, 2, 4))
        jobs *= rng.choice((1, 1, 2, 3, 4))
        return rng.choice((gather, spread))(jobs, self._space.slots_for(jobs))

    def _light_stream(self) -> Slots:
        """One or two batches in a short cycle, at whatever load that gives."""
        rng = self._rng
        need, size = self._job()
        length = rng.choice((1, size, max(1, size - 1), rng.randint(1, 2 * size)))
        most = min(_MAX_JOBS_PER_SLOT, max(1, self._space.max_rate * length // (need * size)))
        slots = list(gather(((need, size),) * rng.choice((1, most, rng.randint(1, most))), length))
        if rng.random() < 0.4:
            slots[rng.randrange(length)] += (self._job(),)
        return tuple(slots)

    # Prefixes

    def _with_extra_jobs(self, cycle: Slots) -> Slots:
        """The cycle's own arrivals, and a few single jobs that the stream might starve."""
        rng = self._rng
        slots = list(cycle * rng.choice((1, 1, 2, max(1, 8 // len(cycle)))))
        offset = rng.randrange(len(slots))
        slots[offset] += tuple(self._space.random_job(rng) for _ in range(rng.randint(1, 3)))
        return tuple(slots)

    def _burst(self, cycle: Slots) -> Slots:
        """Many jobs in one slot, for flaws that need a long queue or old jobs."""
        rng = self._rng
        unit = shortest_unit(jobs_in(cycle))
        if rng.random() < 0.3:
            unit = tuple(self._job() for _ in range(rng.choice((1, 1, 2))))
        elif rng.random() < 0.3:
            unit = ((self._space.needs[-1], self._space.max_size),)  # the fewest jobs for the longest wait
        return (unit * max(1, rng.choice(_BURST_JOBS) // len(unit)),)

    # Inputs that follow the scheduler

    def _random_queue(self) -> Slot:
        rng, types = self._rng, dict.fromkeys(self._types)
        most = rng.choice((1, 2, 4, 4, 8, 16))
        common_count = rng.randint(1, most) if rng.random() < 0.4 else 0
        queue = [job for job in types for _ in range(common_count or rng.randint(1, most))]
        if rng.random() < 0.4:
            rng.shuffle(queue)
        return tuple(queue)

    def _wasteful_queue(self) -> Slot:
        """Look for a queue on which the scheduler leaves servers idle, and return it, or no jobs if none is found.

        Showing the scheduler one queue takes far less time than a run, so this finds flaws that only a rare queue has.
        """
        rng, space = self._rng, self._space
        needs = sorted(rng.sample(space.needs, min(len(space.needs), _MAX_JOBS_PER_SLOT // 2)))
        for _ in range(_QUEUES_PER_SAMPLE):
            types = [(need, 1) for need in needs] if rng.random() < 0.6 else list(dict.fromkeys(self._types))
            counts = [rng.choice((0, 1, rng.randint(1, 3), rng.randint(1, 8))) for _ in types]
            queue = tuple(job for job, count in zip(types, counts, strict=True) for _ in range(count))
            if sum(need for need, _ in queue) < space.servers:
                continue
            simulation = self._runner.simulation()
            simulation.step(batches_of(queue))
            if sum(job.need for job in simulation.served) < space.servers:
                self._types = [rng.choice(((needs[-1], 1), self._job()))]
                return queue
        return ()

    def _with_wasteful_queue(self) -> Slots:
        """Release such a queue once in each cycle, with a filler."""
        space, queue = self._space, self._wasteful_queue()
        if not queue:
            return ()
        slots = list(gather(queue, space.slots_for(queue) + self._rng.choice((0, 1, 2, 4, 8))))
        return self._topped_up(slots, math.floor(space.max_rate * len(slots)) - volume(queue))

    def _closed_loop(self, queue: Slot) -> PeriodicInput | None:
        """Start from this queue, and replace each job that the scheduler finishes by an equal one.

        That holds the queue's make-up fixed, which an input drawn blindly seldom does. The arrivals soon repeat, and
        then form a periodic input with the scheduler's throughput as its load. A job that is never served is starved
        by it. If the throughput is below the greatest load, a few more jobs may make the queue grow.
        """
        if not queue:
            return None
        rng, types = self._rng, list(dict.fromkeys(queue))
        simulation, arrivals = self._runner.simulation(), [queue]
        for _ in range(rng.choice((8, 16, 32)) + 4 * max(size for _, size in types)):
            simulation.step(batches_of(arrivals[-1]))
            arrivals.append(tuple((job.need, job.size) for job in simulation.served if not job.remaining))
        periodic = _eventually_periodic(tuple(arrivals))
        if periodic is None:
            return None

        prefix, cycle = periodic
        spare = self._space.max_rate * len(cycle) - volume(jobs_in(cycle))
        if spare <= 0 or not any(cycle) or rng.random() < 0.25:
            holds_first_job = any(job.arrival == 1 for job in simulation.queue)
            return periodic if holds_first_job or not any(cycle) else None
        extra = rng.choice((tuple(types), (self._job(),), (self._job(),), shortest_unit(queue)))
        slots = list(cycle * min(self._space.max_slots + 1, math.ceil(volume(extra) / spare)))
        slots[0] += extra
        return PeriodicInput(prefix, tuple(slots))


def _eventually_periodic(slots: Slots) -> PeriodicInput | None:
    """Read the slots as a prefix and the shortest cycle that fills their second half at least twice."""
    half = len(slots) // 2
    for period in range(1, half // 2 + 1):
        start = len(slots) - period
        while start > 1 and slots[start - 1] == slots[start - 1 + period]:
            start -= 1
        if start <= half:
            return PeriodicInput(slots[:start], slots[start : start + period])
    return None
