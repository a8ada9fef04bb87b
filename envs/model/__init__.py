"""Jobs, inputs, schedules, and what a scheduler is."""
