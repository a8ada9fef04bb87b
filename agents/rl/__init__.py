"""Reinforcement learning with Stable-Baselines3. Importing `model`, `play`, `trainer` or `family` loads torch."""
