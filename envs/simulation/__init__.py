"""Runs a scheduler on an input.

Start with `runner`. Its `Runner` is the interface for the rest of the program, and chooses among these:

- `python` simulates the scheduler's own code and checks every answer. It defines what a run means.
- `compiled` has numba implementations of some built-in schedulers, which the tests hold equal to the Python ones.
- `incremental` adapts both to an input that is chosen slot by slot.
- `periodic` runs the Python code on an input that repeats for ever, and notes the backlog after each cycle.
- `mixture` lists the outcomes of a randomized scheduler's draws, so that its expected flow time is a finite sum.

Two kinds of caller need more than a `Runner`:

- Hill climbing runs one Python scheduler on very many similar inputs. `memoisation` caches the scheduler's decisions in
  a transition table, and `memoised_runner` wraps a `Runner` and decides when that table may be relied on.
- `exact` and the verifier explore all states of a scheduler. `stepper` runs one slot from any state reached before.

All of them call a scheduler's Python code through `RunningScheduler.guarded_call`, in `envs.model.calling`.
"""
