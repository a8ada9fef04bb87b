"""`python -m adversary.warmup` fills the compile cache, so that no later command waits for it."""

import logging

import adversary
from envs.oracle.kinds import longest_sizes
from envs.oracle.program import Program
from envs.oracle.solve import DEFAULT_MEMORY
from envs.plumbing.clock import Deadline


def main() -> None:
    logging.basicConfig(format="%(message)s")
    logging.getLogger("adversary").setLevel(logging.INFO)
    for scheduler, agent in (("ra", "hill"), ("b", "hill"), ("ra", "hill-adaptive")):
        adversary.search(scheduler, 4, horizon=8, agent=agent, evaluations=2000, workers=1)
    adversary.exact("ra", 2)
    adversary.replay(adversary.Instance(64, [(1, need, 1) for need in range(1, 41)]), seconds=0.01)
    busy = adversary.Instance(8, [(1 + job // 2, 1 << job * job % 7 % 4, 1 + job % 4) for job in range(40)])
    Program(busy, longest_sizes(busy), DEFAULT_MEMORY).run(5_000_000, Deadline())  # hard enough to need prices


if __name__ == "__main__":
    main()
