"""Numba loops over plain arrays. Private."""
