"""Bounds for orienteering with further rules."""
