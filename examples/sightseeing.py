"""Choose which of 80 sights to see on a walk of 5 km, and learn how good the choice is."""

import random

import routeproof as rp

rng = random.Random(1)
places = [(rng.uniform(0, 2000), rng.uniform(0, 2000)) for _ in range(80)]  # metres; the first is the hotel
walk = rp.Orienteering([rng.randint(1, 10) for _ in places], budget=5000, coordinates=places)

result = rp.solve(walk, time_limit=3)
tour = result.solution.routes[0]
print(f"See {tour.visits[1:-1]} in {tour.length:.0f} m for {result.objective} points; no walk beats {result.bound}.")
