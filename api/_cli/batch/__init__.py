"""Many solves from one script: instances times settings times seeds."""
