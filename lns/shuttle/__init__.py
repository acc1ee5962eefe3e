"""Large-neighbourhood search for shuttles."""
