"""LP relaxations and their cuts. Private."""
