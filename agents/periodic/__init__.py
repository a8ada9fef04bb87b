"""The `periodic` agent, which searches for the least load at which a scheduler is unstable or starves a job.

Its inputs are periodic: a prefix, and a short cycle that repeats for ever. It does not climb on the ratio, because at
any one horizon the ratio favours a bounded trick over a slowly growing queue. It measures the *drift* instead, which is
the growth of the waiting volume per slot. A hundred slots usually show that, and it changes smoothly with the input.

An input passes three tests, each far longer than the one before:

1. A *first run* of some dozens of slots. Most inputs end here.
2. *Screening*, until a few dozen jobs wait or a job has waited some hundreds of slots. An input that passes is a
   *lead*, and further inputs are made by changing leads.
3. *Confirmation*, until several hundred jobs wait or a job has waited 20,000 slots. Only then is a failure reported.

The scheduler is a black box, and is run as Python code. The search needs no compiled code until it has a result.

Modules, in reading order:

    space           Which inputs a game allows, and how complex an input is.
    samplers        Random inputs to start from.
    moves           Random changes to a lead, which also shrink it.
    leads           The archive of leads, and what the search minimises.
    trend           Whether a run's backlog is growing.
    confirmation    The long run.
    screening       The first run and the screening of one input.
    exploration     One task of a round, as a worker runs it.
    failure_search  The coordinator, which `assess` uses too, and the agent's entry point.

The constants are heuristic choices. `make benchmark ONLY="findings held-out"` shows what a change does.
"""
