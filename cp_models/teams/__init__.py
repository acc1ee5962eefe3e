"""CP-SAT models for orienteering with further rules."""
