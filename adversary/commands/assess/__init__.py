"""`assess`: how a scheduler fails, and how bad it is in the long run.

`command` searches for findings, and then at horizons that double. `growth` reads a verdict off the ratios at those.
`assessment` is the result, and `input_parts` describes its input in a few lines.
"""
