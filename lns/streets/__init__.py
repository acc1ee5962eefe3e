"""Large-neighbourhood search for street routing."""
