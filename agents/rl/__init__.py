"""Reinforcement learning with Stable-Baselines3. Importing `model` or `trainer` loads torch."""
