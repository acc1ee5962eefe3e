"""Anytime route planning that says how far from optimal a plan can be.

The names in `__all__` are the public API. Every submodule is private.
"""

from routeproof._clustering import make_clusters
from routeproof._extensions import Context, Method, Neighbourhood
from routeproof._output.files import export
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
from routeproof.instances.streets.parts import Cluster, Link, Node
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.solution import LinkStep, NodeStep, StreetRoute, StreetSolution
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
    "Link",
    "LinkStep",
    "LnsParameters",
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
    "Tour",
    "Vehicle",
    "check",
    "export",
    "generate_rides",
    "generate_sites",
    "generate_town",
    "make_clusters",
    "plot",
    "plot_clusters",
    "plot_progress",
    "read",
    "read_result",
    "solve",
    "stream",
    "write",
    "write_tour",
]
