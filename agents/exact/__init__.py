"""The worst ratio over inputs of every length, as a maximum cycle ratio over pairs of backlogs."""
