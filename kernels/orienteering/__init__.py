"""Kernels for orienteering."""
