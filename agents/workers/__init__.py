"""Runs searches and sweeps on several cores."""
