"""The search for the ratio in `assess`, which combines several agents at horizons that double.

Whether a ratio levels off or keeps growing shows only over a range of horizons. So `assess` asks this package for the
worst input at a short horizon, then at twice that horizon, and so on. Each search starts from the results of the last.

Modules, in reading order:

    seed_generators  Turns the results of other agents and of constructions into inputs for any horizon.
    doubling         Runs the island model of `agents.hill` at each horizon, and hands it those inputs as warm starts.
"""
