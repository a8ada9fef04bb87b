"""Findings: short inputs that each show one way in which a scheduler fails.

    finding    `Finding`, for instability and starvation, with its file and its summary.
    stall      `Stall`, for a few jobs on which the scheduler stops serving, and the error that carries one.
    recorder   Announces and saves the findings of a search.
    arrivals   Describes a prefix and a cycle in sentences.
    picture    The plot and the page of either.

`agents.periodic` searches for the first two kinds, and `adversary.finding_verifier` checks the files of all three.
"""
