"""CP-SAT models for street routing with clusters."""
