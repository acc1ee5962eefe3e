"""The `cp-sat` method for orienteering."""

import math

import numpy as np

from routeproof.cp_models.orienteering.circuit import CircuitModel
from routeproof.cp_models.runner import Values, run_method
from routeproof.engine.session import Session
from routeproof.engine.workers import Steps
from routeproof.instances.orienteering.solution import OrienteeringSolution
from routeproof.kernels.jit import Array
from routeproof.kernels.orienteering.site_data import SiteData


def solve_circuit(
    session: Session[OrienteeringSolution],
    site_data: SiteData,
    reach: Array,
    *,
    cores: int,
    effort: float = math.inf,
) -> Steps:
    """Solve the whole problem from the incumbent, and stream CP-SAT's tours and bounds."""
    incumbent = session.incumbent
    circuit = CircuitModel(
        site_data, [np.zeros(1, np.uint32)], np.flatnonzero(2 * reach <= site_data.relaxed_budget)[1:]
    )
    if incumbent.best.solution is not None:
        circuit.hint(site_data.tour(incumbent.best.solution))

    def offer_tour(values: Values) -> None:
        if site_data.fits(tour := circuit.tour(values)):
            incumbent.offer_plan(site_data.solution(tour), "cp-sat")

    def offer_bound(bound: float) -> None:
        incumbent.offer_bound(math.floor(bound + 0.5) * circuit.unit, "cp-sat")

    while True:
        yield
        outcome = run_method(circuit.model, session, offer_tour, offer_bound, cores=cores, effort=effort)
        if outcome.status != "optimal" or outcome.values is None or site_data.fits(circuit.tour(outcome.values)):
            return
        circuit.forbid(circuit.tour(outcome.values))
