"""Constructions: inputs and adaptive rules that are known from a proof, as opposed to being found by a search.

The modules are independent of each other:

    `paper`        the constructions of Vaze's paper, with which other agents' results are compared
    `universal`    forces a ratio towards K/2 on every deterministic scheduler, with jobs of size 1
    `phases`       forces a ratio of the order K·log W on every deterministic scheduler, with sizes up to W
    `alternating`  an input on which RA-Size exceeds the bound that the paper claims for it
    `rare_job`     a generic family, with no proof, on which many ratios grow like the square root of the horizon

`docs/results.md` has the proofs for `universal`, `phases` and `alternating`. A function that takes a `Search` is an
agent, which `agents/catalog.py` names by a "module:function" string.

The proofs let lengths tend to infinity, whereas a game has a horizon. Most of the agents therefore try a few values of
their parameters and offer each resulting input to the search, which keeps the best. An adaptive agent also sets
`search.adaptive_input`, so that it can be played again with other seeds of a randomized scheduler.
"""
