"""Plan the gritting of a town, watch the gap close, and print what each lorry does."""

import routeproof as rp

town = rp.generate_town(150, seed=1, capacity=4000)

for result in rp.stream(town, time_limit=3, gap=0.01):
    print(f"{result.seconds:5.2f} s: plan {result.objective}, bound {result.bound}")

for number, route in enumerate(result.solution.routes, 1):
    print(f"Lorry {number} drives {route.cost} m and grits {route.load} m.")
