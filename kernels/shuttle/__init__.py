"""Kernels for shuttles."""
