"""Anytime route planning that says how far from optimal a plan can be.

The names in `__all__` are the public API. Every submodule is private.
"""

import importlib

TYPE_CHECKING = False  # type checkers take it for true, and `typing` is slow to import

if TYPE_CHECKING:
    from routeproof._clustering import make_clusters
    from routeproof._extensions import Context, Method, Neighbourhood
    from routeproof._inspection import Inspection, inspect
    from routeproof._output.directions import Manoeuvre
    from routeproof._output.files import directions, export, report, write_back, write_directions
    from routeproof._output.pictures import plot, plot_clusters, plot_progress
    from routeproof._results import check, read_result, write_tour
    from routeproof._solve import solve, stream
    from routeproof.bounds.parameters import BoundParameters
    from routeproof.cp_models.parameters import CpSatParameters
    from routeproof.engine.result import Result
    from routeproof.evolution.parameters import EvolutionParameters
    from routeproof.instances.errors import CheckError, InputError, InputWarning
    from routeproof.instances.formats import read, write
    from routeproof.instances.orienteering.problem import Orienteering, Site
    from routeproof.instances.orienteering.sites import generate_sites
    from routeproof.instances.orienteering.solution import OrienteeringSolution, Tour
    from routeproof.instances.shuttle.problem import Request, Shuttle
    from routeproof.instances.shuttle.rides import generate_rides
    from routeproof.instances.shuttle.solution import ShuttleSolution, Vehicle
    from routeproof.instances.streets.parts import Cluster, Link, Node, Tip, Turn, VehicleKind
    from routeproof.instances.streets.problem import StreetRouting
    from routeproof.instances.streets.solution import LinkStep, NodeStep, StreetRoute, StreetSolution, TipStep
    from routeproof.instances.streets.town import generate_town
    from routeproof.lns.parameters import LnsParameters

__version__ = "0.1.0"

__all__ = [
    "BoundParameters",
    "CheckError",
    "Cluster",
    "Context",
    "CpSatParameters",
    "EvolutionParameters",
    "InputError",
    "InputWarning",
    "Inspection",
    "Link",
    "LinkStep",
    "LnsParameters",
    "Manoeuvre",
    "Method",
    "Neighbourhood",
    "Node",
    "NodeStep",
    "Orienteering",
    "OrienteeringSolution",
    "Request",
    "Result",
    "Shuttle",
    "ShuttleSolution",
    "Site",
    "StreetRoute",
    "StreetRouting",
    "StreetSolution",
    "Tip",
    "TipStep",
    "Tour",
    "Turn",
    "Vehicle",
    "VehicleKind",
    "check",
    "directions",
    "export",
    "generate_rides",
    "generate_sites",
    "generate_town",
    "inspect",
    "make_clusters",
    "plot",
    "plot_clusters",
    "plot_progress",
    "read",
    "read_result",
    "report",
    "solve",
    "stream",
    "write",
    "write_back",
    "write_directions",
    "write_tour",
]

# Each is imported when it is first used, so that the command can catch a Ctrl-C from its first moment.
_MODULES = {
    "_clustering": "make_clusters",
    "_extensions": "Context Method Neighbourhood",
    "_inspection": "Inspection inspect",
    "_output.directions": "Manoeuvre",
    "_output.files": "directions export report write_back write_directions",
    "_output.pictures": "plot plot_clusters plot_progress",
    "_results": "check read_result write_tour",
    "_solve": "solve stream",
    "bounds.parameters": "BoundParameters",
    "cp_models.parameters": "CpSatParameters",
    "engine.result": "Result",
    "evolution.parameters": "EvolutionParameters",
    "instances.errors": "CheckError InputError InputWarning",
    "instances.formats": "read write",
    "instances.orienteering.problem": "Orienteering Site",
    "instances.orienteering.sites": "generate_sites",
    "instances.orienteering.solution": "OrienteeringSolution Tour",
    "instances.shuttle.problem": "Request Shuttle",
    "instances.shuttle.rides": "generate_rides",
    "instances.shuttle.solution": "ShuttleSolution Vehicle",
    "instances.streets.parts": "Cluster Link Node Tip Turn VehicleKind",
    "instances.streets.problem": "StreetRouting",
    "instances.streets.solution": "LinkStep NodeStep StreetRoute StreetSolution TipStep",
    "instances.streets.town": "generate_town",
    "lns.parameters": "LnsParameters",
}


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names.split():
                return globals().setdefault(name, getattr(importlib.import_module(f"{__name__}.{module}"), name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
