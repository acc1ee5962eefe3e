"""Where to look for the capacity cuts of a large map: in the duals of a flow of loads.

Let each load flow to the hub, with room on each link for as much as its traversals can carry (Gouveia, Mourão and Pinto
2010). That holds all the capacity cuts at once, but for their rounding. The duals of the flow's balances are a height
for each vertex, and the sets above each height are the cuts that bind. They are only proposed here.
"""

import numpy as np
from scipy import sparse

from routeproof.bounds.lp import LinearProgram, Rows, central_duals
from routeproof.bounds.streets.inequalities import Inequalities
from routeproof.bounds.streets.whole_clusters import counts_whole_clusters, demand_at_summits
from routeproof.engine.budget import Budget
from routeproof.kernels.jit import Array

_SPARED = 0.6  # about the passes of deadheading that a street of a cluster spares
_GRID = 1e-4  # of the greatest height; heights nearer than this count as equal


def flow_heights(inequalities: Inequalities, program: LinearProgram, budget: Budget, last: Array) -> list[Array]:
    """The heights for the loads, and with tips those for a route's limit. The links' columns come first.

    A whole cluster's load starts from its highest vertex by the `last` heights.
    """
    network, links, first = inequalities.network, len(inequalities.network.links), len(program.cost)
    flows = [(inequalities.loaded(np.ones(links)), inequalities.shares(by_routes=False))]
    if network.problem.tips and inequalities.limits:
        flows.append((1.0 * inequalities.of_routes, inequalities.shares(by_routes=True)))
    unit, columns = sparse.eye_array(links, format="csr"), first + links * len(flows)
    rows, equal = program.rows.widened(columns), np.arange(len(program.rows)) < program.equalities
    spared = _SPARED if counts_whole_clusters(network) else 1
    balances, rooms = [], [rows[~equal]]
    for number, (counted, shares) in enumerate(flows):
        own = sparse.eye_array(links, columns, k=first + number * links, format="csr")
        supply = sum(np.bincount(end, shares, network.vertices) for end in (network.first, network.last))
        if counts_whole_clusters(network):
            supply, shares = 2 * demand_at_summits(network, last) / network.capacity, 0 * shares
        balances.append(Rows(inequalities.leaving[1:] @ own, np.asarray(supply)[1:]))
        served = np.zeros(links)
        served[: network.required_links] = (1 - shares[: network.required_links]) * spared
        driven = Rows(sparse.csr_array(unit * counted), -served).widened(columns)
        rooms += [Rows(driven.matrix + sign * own, driven.lower) for sign in (1, -1)]
    free = np.full(columns - first, np.inf)
    box = np.append(program.lower, -free), np.append(program.upper, free)
    cost = np.append(program.cost / program.unit, np.zeros(len(free)))
    duals = central_duals(cost, *box, Rows.stack([*balances, rows[equal]]), Rows.stack(rooms), budget)
    if duals is None:
        return []
    heights = np.maximum(duals[: len(duals) - program.equalities], 0).reshape(len(flows), -1)
    return [np.append(0, np.rint(own / own.max() / _GRID)) for own in heights if own.max() > 1e-6]
