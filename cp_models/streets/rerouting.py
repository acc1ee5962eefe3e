"""The best routes for a few services."""

from routeproof.cp_models.runner import run_model
from routeproof.cp_models.streets.two_index import TwoIndexModel
from routeproof.engine.budget import Budget
from routeproof.kernels.streets.patch import patch_of
from routeproof.kernels.streets.routes import NO_LIMIT
from routeproof.kernels.streets.routing import Routing
from routeproof.kernels.streets.tables import Tables


def reroute(tables: Tables, routing: Routing, budget: Budget, effort: float) -> tuple[Routing, bool]:
    """The best routing found of the same services with no more vehicles, and whether it is the best there is."""
    model = TwoIndexModel(patch_of(tables, routing.order), len(routing.sizes), "auto")
    model.require_below(int(routing.measure(tables.streets)[0].sum()))
    if tables.streets.route_limit < NO_LIMIT:
        model.limit_routes(tables.streets.route_limit)
    outcome = run_model(model.model, budget, effort=effort)
    better = routing if outcome.values is None else Routing.of(model.routes(outcome.values))
    return better, outcome.status in ("optimal", "infeasible")
