"""Ways to group the services of a street problem into clusters."""
