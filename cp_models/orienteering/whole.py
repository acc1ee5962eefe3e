"""The `cp-sat` method for orienteering."""

import math

import numpy as np

from routeproof.cp_models.orienteering.circuit import CircuitModel
from routeproof.cp_models.runner import Values, run_model
from routeproof.engine.session import Session
from routeproof.engine.workers import Steps
from routeproof.instances.orienteering.solution import OrienteeringSolution
from routeproof.kernels.jit import Array
from routeproof.kernels.orienteering.atlas import Atlas


def solve_circuit(
    session: Session[OrienteeringSolution],
    atlas: Atlas,
    reach: Array,
    *,
    cores: int,
    effort: float = math.inf,
) -> Steps:
    """Solve the whole problem from the incumbent, and stream CP-SAT's tours and bounds.

    `iterations` limits the conflicts of a solve that has no limit on its `effort`.
    """
    incumbent, budget = session.incumbent, session.budget
    circuit = CircuitModel(atlas, [np.zeros(1, np.uint32)], np.flatnonzero(2 * reach <= atlas.relaxed_budget)[1:])
    if incumbent.best.solution is not None:
        circuit.hint(atlas.tour(incumbent.best.solution))
    limits = {"max_number_of_conflicts": budget.iterations} if budget.iterations and effort == math.inf else {}

    def offer_tour(values: Values) -> None:
        if atlas.fits(tour := circuit.tour(values)):
            incumbent.offer_plan(atlas.solution(tour), "cp-sat")

    def offer_bound(bound: float) -> None:
        incumbent.offer_bound(math.floor(bound + 0.5) * circuit.unit, "cp-sat")

    while True:
        yield
        outcome = run_model(
            circuit.model,
            budget,
            effort=effort,
            seed=session.seed,
            on_solution=offer_tour,
            on_bound=offer_bound,
            num_workers=cores,
            **limits,
        )
        if outcome.values is not None and outcome.bound is not None:
            offer_tour(outcome.values)
            offer_bound(outcome.bound)
        if outcome.status != "optimal" or outcome.values is None or atlas.fits(circuit.tour(outcome.values)):
            if limits and outcome.status != "optimal" and budget.remaining > 0:
                budget.count(limits["max_number_of_conflicts"])
            return
        circuit.forbid(circuit.tour(outcome.values))
