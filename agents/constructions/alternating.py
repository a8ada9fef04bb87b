"""An input on which RA-Size's ratio grows in proportion to the greatest size."""

from envs.model.jobs import Instance


def alternating_input(size: int, count: int, slots: int) -> Instance:
    """At K = 8: `count` jobs of need 8 and this size; then in every slot need 1 with size 4, and need 4 with size 1.

    The small jobs tie on work, so they stay in the order 1, 4, 1, 4, …, of which no run needs exactly 8 servers.
    RA-Size serves the wide jobs while 2·count·size small ones pile up, and never catches up. The optimum keeps the
    wide jobs for last and holds count + 5 jobs, so the ratio tends to at least 2·count·size / (count + 5).
    """
    pair = [(1, 4, 1), (4, 1, 1)]
    return Instance.from_slots(8, [[(8, size, count), *pair], *[pair] * (slots - 1)])
