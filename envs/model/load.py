"""A limit on load and bursts: any t consecutive slots release a volume of at most load·K·t + burst.

That is a bucket which holds up to `burst` between slots, gains load·K in each, and pays for every job's need × size.
"""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from envs.model.jobs import Instance
from envs.plumbing.native.jit import kernel, step
from envs.plumbing.native.records import Array, Record

PARTS = 10**6
"""A bucket counts in these parts of a server-slot. The rate is rounded down to them, so the limit is never passed."""
MOST_LOAD, MOST_BURST = 1000, 10**12


class Bucket(Record):
    rate: int
    depth: int
    level: int
    """What is left in `slot`."""
    slot: int


def is_limit(load: Any, burst: Any) -> bool:
    """Whether these values from a file make one."""
    return type(load) in (int, float) and type(burst) is int and 0 < load <= MOST_LOAD and 0 <= burst <= MOST_BURST


def full_bucket(servers: int, load: float, burst: int) -> Bucket:
    return Bucket(rate=math.floor(Fraction(str(load)) * servers * PARTS), depth=burst * PARTS, level=burst * PARTS)


def allowance(bucket: Bucket) -> int:
    """The volume that the slot after the bucket's may release."""
    return (min(bucket.level, bucket.depth) + bucket.rate) // PARTS


def keeps_to(instance: Instance, rules: Mapping[str, Any]) -> bool:
    """Whether the input is within the `max_load` and `burst` among these keys, if they have them."""
    if rules.get("max_load") is None:
        return True
    plan = instance.plan()
    kept = admit(full_bucket(instance.servers, rules["max_load"], rules["burst"]), plan, 0)
    return int(plan["count"][:kept].sum()) == len(instance)


@kernel
def admit(bucket: Bucket, plan: Array, until: int) -> int:
    """Drop from `plan` the jobs that the bucket cannot pay for, and move that on to slot `until`; the new length."""
    kept = 0
    for release in plan:
        _refill(bucket, release.slot)
        price = release.need * release.size * PARTS
        release.count = min(release.count, bucket.level // price)
        if release.count:
            bucket.level -= release.count * price
            plan[kept] = release
            kept += 1
    _refill(bucket, until)
    return kept


@step
def _refill(bucket: Bucket, slot: int) -> None:
    """Move the bucket on to this slot, if that is a later one."""
    if slot > bucket.slot:
        between = min(slot - bucket.slot - 1, bucket.depth // max(1, bucket.rate) + 1)
        bucket.level = min(bucket.depth, bucket.level + between * bucket.rate) + bucket.rate
        bucket.slot = slot
