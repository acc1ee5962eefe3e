"""Orienteering: the tour that collects the most score within a budget."""
