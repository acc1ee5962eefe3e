"""Large-neighbourhood search. Private."""
