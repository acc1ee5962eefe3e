"""Large-neighbourhood search for orienteering with further rules."""
