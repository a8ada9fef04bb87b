"""The logs of real clusters, whose times are cut into slots."""
