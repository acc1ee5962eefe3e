"""A neighbourhood and a method of your own, beside the built-in ones."""

import routeproof as rp


def insert_a_site(problem, solution, random):
    """Try a site that the tour lacks at a random place."""
    visits = list(solution.routes[0].visits)
    site = random.choice(list(problem.sites))
    if site in visits:
        return None
    visits.insert(random.randrange(1, len(visits)), site)
    fits = sum(map(problem.distance, visits, visits[1:])) <= problem.budget
    return rp.OrienteeringSolution((rp.Tour(tuple(visits)),)) if fits else None


def all_scores(context):
    """No tour scores more than all sites together."""
    context.offer_bound(sum(site.score for site in context.problem.sites.values()))
    yield


result = rp.solve(
    rp.generate_sites(300), method="lns", methods=[all_scores], neighbourhoods=[insert_a_site], time_limit=1
)
print(result, result.plan_method, result.bound_method)
