"""For each problem, which methods run and how they share the workers.

A portfolio is a module with `warm_ups(method)`, which load its kernels, and `begin(session, problem, settings)`.
Those for streets also give `warm_ups` the rules that have kernels of their own.
"""
