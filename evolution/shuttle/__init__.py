"""Grouping search for shuttles."""
