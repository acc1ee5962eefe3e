"""Branch-price-and-cut for street routing with clusters."""
