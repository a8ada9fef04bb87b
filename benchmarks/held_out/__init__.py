"""Twenty schedulers by a model that had not seen the search for findings, which was frozen before it met them.

`schedulers` has eight sound ones and twelve with one flaw each. `truths` has their author's argument for each. The
arguments are model-written and not reviewed. If the search is ever tuned on this set, its figure needs a new one.
"""
