"""Reinforcement learning with Stable-Baselines3. Importing its modules loads torch."""
