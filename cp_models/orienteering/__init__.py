"""CP-SAT models for orienteering."""
