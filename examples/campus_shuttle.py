"""Share a morning's bookings among five-seat shuttles, so that they stop as seldom as possible."""

import routeproof as rp

bookings = rp.generate_rides(40, stations=12, capacity=5, seed=1)

result = rp.solve(bookings, time_limit=3)
print(f"{result.objective} stops; no plan has fewer than {result.bound}.")
for number, vehicle in enumerate(result.solution.vehicles, 1):
    print(f"Shuttle {number} stops at {vehicle.stops} for the bookings {vehicle.requests}.")
