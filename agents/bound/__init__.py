"""Lower bounds for every deterministic scheduler, from the game in which the scheduler may answer as it likes."""
