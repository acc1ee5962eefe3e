"""CP-SAT models for shuttles."""
