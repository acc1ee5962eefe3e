"""For each problem, which methods run and how they share the workers.

A portfolio is a module with `warm_up(method)`, which loads its kernels, and `begin(session, problem, settings)`.
Those for streets also give `warm_up` the rules that have kernels of their own.
"""
