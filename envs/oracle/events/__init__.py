"""Methods that go from one arrival or departure to the next, so that their cost follows the jobs, not the slots."""
