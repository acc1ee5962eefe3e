"""Kernels for street routing."""
