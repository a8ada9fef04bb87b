"""Schedulers that played no part in tuning the search, and the worst inputs that their author could think of."""
