"""The oracle: an offline schedule of least flow time, or else a good schedule and a lower bound on the optimum.

The problem is to serve each job, in or after its arrival slot, for `size` slots that need not be consecutive, so that
the needs served in a slot add up to at most K and the total flow time is least. It contains bin packing, so no single
method is fast on every input. The entry points are `solve`, and `estimate.estimate_offline_flow` for inner loops.

The methods
-----------

    Module              Gives       Suits
    `srpt`              a bound     every input: it needs no search
    `dynamic_program`   both        short jobs of few kinds, over any number of slots
    `annealing`         a schedule  logs of real clusters: many jobs, with sizes of up to thousands of slots
    `event_relaxation`  a bound     the same
    `cpsat`             both        up to 12 jobs of any length, or a few dozen short jobs

`portfolio` is no method of its own: it splits an instance into busy periods, and shares a budget among the dynamic
program, the annealing, the event relaxation and the two models of `cpsat`. `budget` defines the work
unit, and `float_bounds` turns a bound that was computed in floating point into an integer. Read `solve.py` first, then
`dynamic_program`, which is the main method, and then `portfolio`. `periodic` solves another problem: it finds some
schedule with bounded waits for an input that repeats for ever.

How `solve` chooses
-------------------

A *kind* is a pair (need, remaining size) that a job of the instance can have. The steps below run in order, and the
rest are skipped as soon as the lower bound equals the best schedule's flow time.

1. With at most 32 kinds, and tables that fit the memory, the dynamic program runs on the whole instance. If every size
   is 1 it may use the whole budget. Otherwise it gets only a short first try.
2. Four online schedulers provide schedules, and SRPT on one fast server provides a bound. This step is not charged to
   the work budget, so there is an answer however small the budget is.
3. If step 1 was only a short try, the portfolio gets up to a quarter of the budget, and the dynamic program then
   resumes with the rest.
4. The portfolio gets whatever is left. With more than 32 kinds, that is the whole budget.

Why there are two Lagrangian bounds
-----------------------------------

Both relax the limit on the servers, and both capture that a wide job keeps narrow ones from running.
`dynamic_program.lagrangian` has multipliers for every slot, and yields a bound for *every backlog in every slot*, which
is what the beam search needs for pruning. Its running time grows with the number of slots and steeply with the sizes.
`event_relaxation` has multipliers for intervals between arrivals and departures, so its running time depends on the
number of jobs and not on their lengths, but it yields only one number for the whole instance. `cpsat` has two models
for a similar reason.

Why a fault here cannot overstate a ratio
-----------------------------------------

A reported ratio is the online flow time divided by `Solution.flow`. Every schedule that a method produces passes
through `Schedule.checked`, which shares no code with the methods, tests feasibility, and recomputes the flow time in
integers. (The `known` schedules of `solve` are not checked again: the caller must have checked them on K servers.)
`Solution.flow` is therefore the cost of a real schedule, and at least the optimum.

A fault in a pruning rule or a bound can make that schedule worse, which lowers the ratio, or make `Solution.bound` too
high, so that a result is wrongly called exact. It cannot raise the ratio. To guard against such faults, each rule is
argued where it is implemented, and `tests/envs/oracle` compares the methods with brute force and with each other.
"""

from envs.oracle.solve import Solution, solve

__all__ = ["Solution", "solve"]
