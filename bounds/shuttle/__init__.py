"""Bounds, exact cases and branch-and-price for shuttles."""
