"""Large-neighbourhood search for orienteering."""
