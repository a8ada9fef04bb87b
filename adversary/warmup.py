"""`python -m adversary.warmup` fills the compile cache, so that no later command waits for it."""

import logging

import adversary
from envs.oracle.dynamic_program.driver import DynamicProgram
from envs.oracle.dynamic_program.job_kinds import max_sizes_by_need
from envs.oracle.solve import DEFAULT_MEMORY, solve
from envs.schedulers.sfa import sfa
from envs.support.cancellation import CancelToken
from envs.support.logger import log


def main() -> None:
    """Run a tiny case of each kind of work. A kernel is compiled when it is first called, so the results are unused."""
    logging.basicConfig(format="%(message)s")
    log.setLevel(logging.INFO)
    for scheduler, agent in (("max-weight", "hill"), ("ra-size", "hill"), ("ra", "hill-adaptive")):
        adversary.search(scheduler, 2, horizon=2, max_size=2, agent=agent, evaluations=2000, workers=1)
    adversary.assess(sfa, 2, horizon=64, max_load=0.9, evaluations=200, workers=1)
    adversary.exact("ra", 2)
    adversary.bound(4, positions=500)

    # The oracle chooses its methods by the input, so it takes three inputs to reach its kernels.
    # Too many kinds of job for the dynamic program on the whole instance: the heuristics and the SRPT bound.
    many_kinds = adversary.Instance(64, [(1, need, 1) for need in range(1, 41)])
    adversary.replay(many_kinds, seconds=0.01)
    # Long jobs: annealing and the event-based relaxation.
    long_jobs = adversary.Instance(8, [(1 + 9 * job, 1 + job * 5 % 8, 100 + job * 37 % 90) for job in range(14)])
    solve(long_jobs, work=500_000)
    # Short jobs that a narrow beam does not prove: the dynamic program's Lagrangian bound.
    short_jobs = adversary.Instance(8, [(1 + job // 2, 1 << (job * job % 7 % 4), 1 + job % 4) for job in range(40)])
    DynamicProgram(short_jobs, max_sizes_by_need(short_jobs), DEFAULT_MEMORY).run(2_000_000, CancelToken())


if __name__ == "__main__":
    main()
