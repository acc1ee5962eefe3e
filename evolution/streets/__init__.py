"""The memetic algorithm for street routing."""
