"""Schedulers that played no part in tuning `hill` or the training. The search for findings was tuned on them.

`schedulers` has the schedulers. `inputs` has the worst input that their author could think of for each, and the
author's argument for whether its ratio is bounded.
"""
