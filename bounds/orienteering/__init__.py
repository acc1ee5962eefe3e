"""Bounds and branch-and-cut for orienteering."""
