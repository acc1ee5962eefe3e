"""Anytime route planning that says how far from optimal a plan can be.

The names in `__all__` are the public API. Every submodule is private.
"""

from routeproof._results import check, read_result
from routeproof._solve import solve, stream
from routeproof.bounds.parameters import BoundParameters
from routeproof.engine.result import Result
from routeproof.instances.errors import CheckError, InputError, InputWarning
from routeproof.instances.formats import read, write
from routeproof.instances.streets.problem import Link, Node, StreetRouting
from routeproof.instances.streets.solution import LinkStep, NodeStep, StreetRoute, StreetSolution
from routeproof.instances.streets.town import generate_town
from routeproof.lns.parameters import LnsParameters

__version__ = "0.1.0"

__all__ = [
    "BoundParameters",
    "CheckError",
    "InputError",
    "InputWarning",
    "Link",
    "LinkStep",
    "LnsParameters",
    "Node",
    "NodeStep",
    "Result",
    "StreetRoute",
    "StreetRouting",
    "StreetSolution",
    "check",
    "generate_town",
    "read",
    "read_result",
    "solve",
    "stream",
    "write",
]
