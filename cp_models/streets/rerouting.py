"""The best routes for a few services."""

from routeproof.cp_models.runner import run_model
from routeproof.cp_models.streets.two_index import TwoIndexModel
from routeproof.engine.budget import Budget
from routeproof.kernels.streets.problem_data import NO_LIMIT
from routeproof.kernels.streets.route_lists import RouteList
from routeproof.kernels.streets.subgraph import subgraph_of
from routeproof.kernels.streets.tables import DistanceTables


def reroute(tables: DistanceTables, routing: RouteList, budget: Budget, effort: float) -> tuple[RouteList, bool]:
    """The best routing found of the same services with no more vehicles, and whether it is the best there is."""
    model = TwoIndexModel(subgraph_of(tables, routing.order), len(routing.sizes), "auto")
    model.require_below(int(routing.measure(tables.data)["deadheading"].sum()))
    if tables.data.route_limit < NO_LIMIT:
        model.limit_routes(tables.data.route_limit)
    outcome = run_model(model.model, budget, effort=effort)
    better = routing if outcome.values is None else RouteList.of(model.routes(outcome.values))
    return better, outcome.status in ("optimal", "infeasible")
