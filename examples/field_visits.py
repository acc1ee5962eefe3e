"""Two inspectors leave the office, spend time at each site, and need not come back."""

import routeproof as rp

sites = rp.generate_sites(40).sites.values()
problem = rp.Orienteering(
    [site.score for site in sites],
    1200,
    coordinates=[site.position for site in sites],
    visits=[30] * len(sites),
    mandatory=[7],
    vehicles=2,
    end="free",
)
result = rp.solve(problem, time_limit=2)
print(result)
rp.export(problem, result, "visits.csv")
