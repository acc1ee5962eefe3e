"""The `routeproof` command, with its flags, scripts, batches and progress."""
