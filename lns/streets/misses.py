"""What to say when a search has found no feasible plan."""

from collections.abc import Iterable, Sequence

from routeproof.kernels.streets.itinerary import Itinerary, VisitList
from routeproof.kernels.streets.tables import DistanceTables


def hardest_rule(misses: Iterable[tuple[DistanceTables, Sequence[VisitList]]]) -> str | None:
    """Name the rule that the nearest of some infeasible plans breaks the most, and by how much."""
    plans = []
    for tables, routes in misses:
        itinerary = Itinerary(tables)
        plans.append([breach for route in itinerary.spell_out(routes).routes for breach in itinerary.breaches(route)])
    breaches = min(filter(None, plans), key=lambda plan: sum(breach.share for breach in plan), default=None)
    if breaches is None:
        return None
    worst = max(breaches, key=lambda breach: breach.share)
    count = sum(breach.rule == worst.rule for breach in breaches)
    often = f" It is broken {count} times, and that is the worst." if count > 1 else ""
    return f"The hardest rule to meet was {worst.rule}. In the nearest plan, {worst.description}.{often}"
