"""Bounds for street routing."""
