"""The random changes that turn a lead into a new input to try.

They have three purposes. Small changes to jobs and slots look for a lower throughput. `tighten` uses the measured
drift to lower the load in one step. The simplifying moves make an input shorter and more regular, so shrinking is part
of the search. A move need not give a legal input, since `InputSpace.legal_form` comes after it. The numbers
beside the moves are their weights.
"""

from __future__ import annotations

import math
import random
from collections.abc import Callable

from agents.failures import Kind
from agents.periodic.leads import Lead
from agents.periodic.space import InputSpace, gather, spread
from envs.model.periodic import JobType, PeriodicInput, Slot, Slots, jobs_in, shortest_unit, volume

_Move = Callable[[Slots], Slots]


class Mutator:
    def __init__(self, space: InputSpace, rng: random.Random) -> None:
        self._space, self._rng = space, rng
        self._changes: dict[_Move, int] = {
            self._delete_job: 8,
            self._add_job: 8,
            self._alter_job: 10,
            self._move_job: 6,
            self._swap_jobs: 4,
            self._alter_type: 6,
            self._change_pace: 5,
            self._insert_slot: 4,
            self._merge_slots: 3,
            self._cut_jobs: 3,
            self._repeat_part: 4,
            self._alter_equal_slots: 4,
            self._delete_slots: 3,
            self._delete_type: 2,
        }
        self._simplifications: dict[_Move, int] = {
            self._delete_job: 4,
            self._delete_type: 3,
            self._merge_types: 4,
            self._cut_jobs: 4,
            self._delete_slots: 4,
            self._keep_window: 4,
            self._gather: 4,
            self._join_slots: 4,
            self._sort_jobs: 2,
            self._copy_slot: 3,
            self._rotate: 2,
            self._swap_jobs: 2,
            self._move_job: 2,
            self._insert_slot: 2,
        }

    def change(self, lead: Lead) -> PeriodicInput:
        """Make one or a few changes to the cycle, and often restore its load afterwards."""
        rng, cycle = self._rng, lead.periodic.cycle
        if rng.random() < 0.06:
            cycle *= 2
        cycle = self._apply(self._changes, cycle)
        while rng.random() < 0.35:
            cycle = self._apply(self._changes, cycle)
        if lead.kind is Kind.UNSTABLE and any(cycle):
            wanted = volume(jobs_in(cycle)) / (self._space.servers * lead.load)
            shortest = self._space.slots_for(jobs_in(cycle))
            if len(cycle) < shortest or rng.random() < 0.5:
                cycle = self._resized(cycle, max(shortest, math.floor(wanted + 0.5 * rng.random())))
        return PeriodicInput(self._prefix_for(lead, cycle), cycle)

    def simplify(self, lead: Lead) -> PeriodicInput:
        rng, (prefix, cycle) = self._rng, lead.periodic
        if prefix and rng.random() < 0.45:
            return self._simplify_prefix(prefix, cycle)
        cycle = self._apply(self._simplifications, cycle)
        while rng.random() < 0.25:
            cycle = self._apply(self._simplifications, cycle)
        return PeriodicInput(self._prefix_for(lead, cycle), cycle)

    def tighten(self, lead: Lead) -> PeriodicInput:
        """Repeat an unstable cycle a few times, and lower its load to just above the measured throughput."""
        rng, space, (prefix, cycle) = self._rng, self._space, lead.periodic
        rate = max(1e-3, lead.load - lead.drift * rng.choice((1.0, 1.0, 1.0, 1.1, 0.9, 0.5))) * space.servers
        if rng.random() < 0.55:
            unit = shortest_unit(jobs_in(cycle))
            jobs = unit * self._copies(volume(unit) / rate)
            length = max(1, min(2 * space.max_slots, math.ceil(volume(jobs) / rate - 1e-6) - 1))
            if rng.random() < 0.3:
                cycle *= max(1, len(jobs) // len(jobs_in(cycle)))
                return PeriodicInput(prefix, self._resized(cycle, math.ceil(volume(jobs_in(cycle)) / rate - 1e-6) - 1))
            return PeriodicInput(prefix, rng.choice((gather, gather, spread))(jobs, length))

        cycle *= self._copies(len(cycle))
        surplus = volume(jobs_in(cycle)) - rate * len(cycle) - 1e-6
        job = lead.waiting_job if rng.random() < 0.6 else rng.choice(jobs_in(cycle))
        places = [place for place in _places(cycle) if _job_at(cycle, place) == job]
        removable = min(len(places), max(0, math.floor(surplus / volume([job]))))
        for place in reversed(places[len(places) - removable :]):
            cycle = _replaced(cycle, place, ())
        surplus -= removable * volume([job])
        if removable < len(places) and rng.random() < 0.5:
            smaller = [other for other in self._neighbours(job) if 0 < volume([job]) - volume([other]) < surplus]
            if smaller:
                cycle = _replaced(cycle, places[0], (rng.choice(smaller),))
        return PeriodicInput(prefix, cycle)

    def convert(self, lead: Lead) -> PeriodicInput:
        """Guess at a failure of the other kind: a starved job piles up if it recurs, and the reverse often holds."""
        rng, (prefix, cycle) = self._rng, lead.periodic
        if lead.kind is Kind.UNSTABLE:
            without = tuple(tuple(job for job in slot if job != lead.waiting_job) for slot in cycle)
            return PeriodicInput(prefix + cycle, without)
        slots = list(cycle * self._copies(len(cycle)))
        slots[rng.choice((0, rng.randrange(len(slots))))] += (lead.waiting_job,)
        return PeriodicInput(rng.choice(((), prefix)), tuple(slots))

    def _apply(self, moves: dict[_Move, int], slots: Slots) -> Slots:
        if not any(slots):
            return slots
        (move,) = self._rng.choices(list(moves), list(moves.values()))
        return move(slots)

    def _copies(self, slots_each: float) -> int:
        """Draw how many copies of something of this length to put in one cycle."""
        most = max(1, math.floor(self._space.max_slots / slots_each))
        return self._rng.choice((1, self._rng.randint(1, most), round(most ** self._rng.random())))

    # The prefix

    def _prefix_for(self, lead: Lead, cycle: Slots) -> Slots:
        """Return the lead's prefix. If that was made of the old cycle's jobs, it may be made anew from `cycle`."""
        rng, (prefix, old_cycle) = self._rng, lead.periodic
        if not any(cycle) or not prefix:
            return prefix
        if lead.kind is Kind.STARVATION and rng.random() < 0.5:
            slots = list(cycle)
            slots[rng.choice((0, rng.randrange(len(slots))))] += (lead.waiting_job,)
            return tuple(slots)
        if len(prefix) == 1 and shortest_unit(prefix[0]) == shortest_unit(jobs_in(old_cycle)):
            unit = shortest_unit(jobs_in(cycle))
            return (unit * math.ceil(volume(prefix[0]) / volume(unit)),)
        return prefix

    def _simplify_prefix(self, prefix: Slots, cycle: Slots) -> PeriodicInput:
        rng, choice = self._rng, self._rng.random()
        if choice < 0.1:
            return PeriodicInput((), cycle)
        if choice < 0.25:  # if the prefix ends as the cycle does, this is the same input
            return PeriodicInput(prefix[:-1], cycle[-1:] + cycle[:-1])
        if choice < 0.35:  # this is always the same input
            return PeriodicInput(prefix + cycle[:1], cycle[1:] + cycle[:1])
        if choice < 0.6:
            unit = shortest_unit(jobs_in(prefix if rng.random() < 0.5 else cycle))
            copies = math.ceil(volume(jobs_in(prefix)) * rng.uniform(0.4, 1.1) / volume(unit))
            return PeriodicInput((unit * copies,), cycle)
        return PeriodicInput(self._apply(self._simplifications, prefix), cycle)

    # Moves on single jobs

    def _place(self, slots: Slots) -> tuple[int, int]:
        return self._rng.choice(_places(slots))

    def _neighbours(self, job: JobType) -> list[JobType]:
        """The jobs whose need is next to this one's, or whose size differs by 1 or is extreme."""
        (need, size), space = job, self._space
        index = space.needs.index(need)
        needs = [*space.needs[max(0, index - 2) : index + 2], space.needs[0], space.needs[-1]]
        sizes = [max(1, size - 1), min(space.max_size, size + 1)] * 2 + [1, space.max_size]
        return [other for other in [(n, size) for n in needs] + [(need, s) for s in sizes] if other != job] or [job]

    def _other_job(self, job: JobType) -> JobType:
        return (
            self._rng.choice(self._neighbours(job)) if self._rng.random() < 0.75 else self._space.random_job(self._rng)
        )

    def _inserted(self, slots: Slots, job: JobType) -> Slots:
        """Put the job beside another one, or at the end of any slot."""
        if any(slots) and self._rng.random() < 0.6:
            place = self._place(slots)
            neighbour = _job_at(slots, place)
            return _replaced(slots, place, self._rng.choice(((job, neighbour), (neighbour, job))))
        offset = self._rng.randrange(len(slots))
        return _replaced(slots, (offset, len(slots[offset])), (job,))

    def _delete_job(self, slots: Slots) -> Slots:
        return _replaced(slots, self._place(slots), ())

    def _add_job(self, slots: Slots) -> Slots:
        rng = self._rng
        return self._inserted(slots, rng.choice(jobs_in(slots)) if rng.random() < 0.5 else self._space.random_job(rng))

    def _alter_job(self, slots: Slots) -> Slots:
        place = self._place(slots)
        return _replaced(slots, place, (self._other_job(_job_at(slots, place)),))

    def _move_job(self, slots: Slots) -> Slots:
        place = self._place(slots)
        job, rest = _job_at(slots, place), _replaced(slots, place, ())
        if self._rng.random() < 0.5:
            return self._inserted(rest, job)
        offset = (place[0] + self._rng.choice((-1, 1))) % len(slots)
        return _replaced(rest, (offset, len(rest[offset])), (job,))

    def _swap_jobs(self, slots: Slots) -> Slots:
        first, second = self._place(slots), self._place(slots)
        return _replaced(_replaced(slots, first, (_job_at(slots, second),)), second, (_job_at(slots, first),))

    def _cut_jobs(self, slots: Slots) -> Slots:
        """Delete a run of consecutive jobs, and as many slots as keeps the load about the same."""
        places = _places(slots)
        first = self._rng.randrange(len(places))
        rest = slots
        for place in reversed(places[first : first + self._rng.randint(1, max(1, len(places) // 2))]):
            rest = _replaced(rest, place, ())
        return self._resized(rest, round(len(slots) * volume(jobs_in(rest)) / volume(jobs_in(slots))))

    # Moves on all jobs of one type

    def _any_type(self, slots: Slots) -> JobType:
        return self._rng.choice(list(dict.fromkeys(jobs_in(slots))))

    def _alter_type(self, slots: Slots) -> Slots:
        job = self._any_type(slots)
        other = self._other_job(job)
        copies = max(1, volume([job]) // volume([other])) if self._rng.random() < 0.2 else 1
        return _substituted(slots, job, (other,) * copies)

    def _change_pace(self, slots: Slots) -> Slots:
        """Shorten or lengthen by one slot every gap between the arrivals of one type of job."""
        job, copies = self._any_type(slots), self._rng.choice((0, 0, 2))
        paced: list[Slot] = []
        for offset, slot in enumerate(slots):
            follows_job = job in slots[offset - 1] and job not in slot
            paced += [slot] * (copies if follows_job else 1)
        return tuple(paced)

    def _delete_type(self, slots: Slots) -> Slots:
        return _substituted(slots, self._any_type(slots), ())

    def _merge_types(self, slots: Slots) -> Slots:
        """Replace one type of job by another, one for one or so that the volume stays about the same."""
        job, other = self._any_type(slots), self._any_type(slots)
        if self._rng.random() < 0.4:
            return _substituted(slots, job, (other,))
        merged, owed = [], 0
        for slot in slots:
            owed += volume([job]) * slot.count(job)
            count, owed = divmod(owed, volume([other]))
            merged.append(tuple(each for each in slot if each != job) + (other,) * count)
        return tuple(merged)

    # Moves on slots

    def _resized(self, slots: Slots, length: int) -> Slots:
        """Add empty slots, or merge slots with their predecessors, empty ones first. The order of the jobs stays."""
        rng, resized, length = self._rng, list(slots), min(length, 2 * self._space.max_slots)
        at_the_end = rng.random() < 0.5
        while len(resized) < length:
            resized.insert(len(resized) if at_the_end else rng.randint(1, len(resized)), ())
        while len(resized) > max(1, length):
            offsets = [offset for offset in range(1, len(resized)) if not resized[offset]] or range(1, len(resized))
            offset = offsets[-1] if at_the_end else rng.choice(offsets)
            resized[offset - 1 : offset + 1] = [resized[offset - 1] + resized[offset]]
        return tuple(resized)

    def _window(self, slots: Slots) -> tuple[int, int]:
        first = self._rng.randrange(len(slots))
        return first, first + round((len(slots) - first) ** self._rng.random())

    def _insert_slot(self, slots: Slots) -> Slots:
        return self._resized(slots, len(slots) + 1)

    def _merge_slots(self, slots: Slots) -> Slots:
        return self._resized(slots, len(slots) - 1)

    def _delete_slots(self, slots: Slots) -> Slots:
        first, end = self._window(slots)
        return slots[:first] + slots[end:]

    def _keep_window(self, slots: Slots) -> Slots:
        return self._rotate(slots)[: self._rng.randint(1, len(slots))]

    def _repeat_part(self, slots: Slots) -> Slots:
        first, end = self._window(slots)
        return slots[:end] + slots[first:]

    def _alter_equal_slots(self, slots: Slots) -> Slots:
        """Change all slots that have the same arrivals in the same way, which keeps a regular input regular."""
        slot = self._rng.choice([slot for slot in slots if slot])
        move = self._rng.choice((self._delete_job, self._add_job, self._alter_job, self._swap_jobs))
        (changed,) = move((slot,))
        return tuple(changed if each == slot else each for each in slots)

    def _copy_slot(self, slots: Slots) -> Slots:
        old, new = self._rng.choice(slots), self._rng.choice(slots)
        return tuple(new if slot == old else slot for slot in slots)

    def _rotate(self, slots: Slots) -> Slots:
        offset, _ = self._place(slots)
        return slots[offset:] + slots[:offset]

    def _gather(self, slots: Slots) -> Slots:
        return gather(jobs_in(self._rotate(slots) if self._rng.random() < 0.5 else slots), len(slots))

    def _join_slots(self, slots: Slots) -> Slots:
        """Release the jobs of a few slots together, in the first of them."""
        first, end = self._window(slots)
        return slots[:first] + gather(jobs_in(slots[first:end]), end - first) + slots[end:]

    def _sort_jobs(self, slots: Slots) -> Slots:
        """Queue the jobs of every slot by type, in one random order of the types."""
        types = list(dict.fromkeys(jobs_in(slots)))
        if self._rng.random() < 0.5:
            self._rng.shuffle(types)
        return tuple(tuple(sorted(slot, key=types.index)) for slot in slots)


def _places(slots: Slots) -> list[tuple[int, int]]:
    """The *place* of each job: the offset of its slot, and its index within that slot."""
    return [(offset, index) for offset, slot in enumerate(slots) for index in range(len(slot))]


def _job_at(slots: Slots, place: tuple[int, int]) -> JobType:
    return slots[place[0]][place[1]]


def _replaced(slots: Slots, place: tuple[int, int], jobs: Slot) -> Slots:
    """Put `jobs` where the job at `place` is. A place just past the end of a slot appends them."""
    offset, index = place
    slot = slots[offset]
    return (*slots[:offset], slot[:index] + jobs + slot[index + 1 :], *slots[offset + 1 :])


def _substituted(slots: Slots, job: JobType, jobs: Slot) -> Slots:
    """Put `jobs` wherever a job of this type is."""
    return tuple(jobs_in(jobs if each == job else (each,) for each in slot) for slot in slots)
