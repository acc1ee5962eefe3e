"""The grouping algorithm for street routing with clusters."""
