"""The work behind the public functions: from a game and a budget to a record."""
