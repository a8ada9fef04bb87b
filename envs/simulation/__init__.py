"""Runs a scheduler on an input, in Python or through its compiled twin."""
