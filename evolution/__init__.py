"""Evolutionary algorithms on DEAP. Private."""
