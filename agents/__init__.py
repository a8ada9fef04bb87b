"""The players: each takes a game and a budget, and offers inputs to a tracker."""
