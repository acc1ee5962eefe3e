"""EA4OP, the evolutionary algorithm for orienteering."""
