"""The methods that look for a scheduler's worst inputs, or prove how bad an input can be.

An *agent* is a function that takes a `Search` (see `search`) and proposes inputs to it. `catalog` lists them by name.

    baseline          the `random` agent: the simplest search, and the one to read first
    hill              hill climbing, the default search
    periodic          the search for instability and starvation, on inputs that repeat
    constructions     inputs and adaptive rules that are known from proofs
    rl                adversaries trained by reinforcement learning
    horizon_doubling  combines several agents at horizons that double, for `assess`

The other methods have interfaces of their own.

    exact             one scheduler's competitive ratio within caps on the backlogs, with a certificate
    bound             a strategy that forces a ratio on every deterministic scheduler
    falsify           a search for a small counterexample to any statement about inputs
    shrink            simplifies an input while it keeps a property
    stalls            shrinks an input on which a scheduler stalls

`budget` holds the limits on all of this work, and `workers` spreads it over several cores. `failures` has the record of
a confirmed instability or starvation.

**How to add an agent.** This one releases a job of random need in every slot. Save it as `agents/trickle.py`:

    import random

    from agents.search import Search
    from envs.model.releases import releases_from_rows

    def trickle(search: Search) -> None:
        game, rng = search.game, random.Random(search.seed)
        while True:  # one input is tried even if the budget is already spent, so that there is a result
            rows = [(slot, rng.choice(game.need_values), 1, 1) for slot in range(1, game.horizon + 1)]
            search.evaluate(releases_from_rows(rows))
            if search.done:
                return

The rows are (slot, need, size, count). They must be sorted by slot and keep to the game's horizon, needs and sizes.
Then add this entry to `AGENTS` in `catalog`:

    "trickle": AgentEntry("trickle:trickle", "one random job in each slot", is_construction=False),

Now `adversary search ra -K 8 --agent trickle` runs the agent, and scores the best inputs that it tried. A new module in
this folder must also be named in the layers of `agents` in `pyproject.toml`, beside `baseline`, or `make lint` fails.
"""
