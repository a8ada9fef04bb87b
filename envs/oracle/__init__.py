"""The offline optimum: a checked schedule, its flow time, and a proven lower bound."""

from envs.oracle.solve import Solution, solve

__all__ = ["Solution", "solve"]
