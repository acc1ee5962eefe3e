"""Orienteering with further rules: several vehicles, another end, mandatory sites, or time spent at sites."""
