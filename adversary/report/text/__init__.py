"""Each kind of record in words."""
