"""The game: jobs, schedulers, simulation, the offline optimum and the Gymnasium environment."""
