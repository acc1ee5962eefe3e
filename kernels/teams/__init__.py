"""Orienteering with further rules: several vehicles, another end, mandatory sites, visits, or opening hours."""
