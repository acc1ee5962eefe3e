"""CP-SAT models and symmetry breaking. Private."""
