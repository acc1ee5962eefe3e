"""Kernels for street routing with clusters."""
