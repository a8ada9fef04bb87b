"""The built-in agents, under the names that `--agent` takes. The package's docstring says how to add one."""

from __future__ import annotations

import importlib
from typing import NamedTuple

from agents.search import Agent


class AgentEntry(NamedTuple):
    """Describes an agent without importing it, so that listing the agents does not load them all."""

    import_path: str
    """`module:function`, where the module is named relative to this package."""
    summary: str
    """The line that the user sees in the list of agents."""
    is_construction: bool = True
    """True for an agent that ends by itself. False for a search, which runs until its budget is spent."""

    def load(self) -> Agent:
        module, name = self.import_path.split(":")
        return getattr(importlib.import_module(f"agents.{module}"), name)


AGENTS = {
    "hill": AgentEntry("hill.agent:hill", "hill climbing over repeated blocks, with restarts", is_construction=False),
    "hill-adaptive": AgentEntry(
        "hill.adaptive:hill_adaptive", "hill climbing over rule tables that adapt", is_construction=False
    ),
    "periodic": AgentEntry(
        "periodic.failure_search:periodic",
        "short repeating inputs on which the queue grows or a job starves",
        is_construction=False,
    ),
    "random": AgentEntry("baseline:random_search", "independent random inputs: the baseline", is_construction=False),
    "universal": AgentEntry(
        "constructions.universal:universal",
        "towards K/2 against any deterministic scheduler on K servers",
    ),
    "phases": AgentEntry(
        "constructions.phases:phases", "towards K·log W against any deterministic scheduler, for sizes up to W ≥ K³"
    ),
    "paper": AgentEntry("constructions.paper:theorem_one", "the adaptive construction of the paper's Theorem 1"),
    "paper-sfa": AgentEntry("constructions.paper:against_sfa", "the paper's input that starves unit jobs under SFA"),
    "paper-sfa-backlog": AgentEntry(
        "constructions.paper:sfa_backlog", "the paper's input that piles up jobs under SFA"
    ),
    "paper-greedy": AgentEntry("constructions.paper:against_greedy", "the paper's input against Greedy"),
    "paper-random": AgentEntry(
        "constructions.paper:from_yao_distribution", "a draw from the paper's distribution for Yao's principle"
    ),
}
