"""Shuttle loads with the fewest stops: the stop number problem (Colares 2019)."""
