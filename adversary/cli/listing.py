import json

from adversary.cli import options


def command(as_json: options.Json = False) -> None:
    """List the built-in schedulers and the agents."""
    from adversary.report.text.words import table
    from agents.catalog import AGENTS
    from envs.schedulers import builtins

    schedulers = [(name, entry.summary, entry.known) for name, entry in sorted(builtins().items())]
    agents = [(name, entry.summary) for name, entry in AGENTS.items()]
    if as_json:
        for keys, rows in ((("scheduler", "summary", "known"), schedulers), (("agent", "summary"), agents)):
            print("\n".join(json.dumps(dict(zip(keys, row, strict=True))) for row in rows))
        return
    print(table(("scheduler", "serves", "worst ratio"), schedulers, range(3)))
    print("Bounds are for size 1 and powers of two, unless they name W; argued means not peer reviewed.\n")
    print(table(("agent", "plays"), agents, range(2)))
