"""CP-SAT models for street routing."""
