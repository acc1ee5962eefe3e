"""The anytime engine: budget, incumbent, results and workers. It knows no particular problem. Private."""
