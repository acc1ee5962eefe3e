"""Making clusters."""

import copy
import math
import warnings
from typing import Literal

from routeproof.instances.errors import InputError, InputWarning, brief, unknown_name
from routeproof.instances.quantities import whole
from routeproof.instances.streets.parts import Link
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.validation import validate

CLUSTERINGS = ("districts", "agglomeration")
_HEAVIEST = 4 / 5  # of the capacity
_PACKING_EFFORT = 10.0


def make_clusters(
    problem: StreetRouting,
    count: int | None = None,
    *,
    method: Literal["districts", "agglomeration"] = "districts",
    weights: int = 1,
    seed: int = 0,
) -> StreetRouting:
    """Return a copy of a street problem whose services are grouped into clusters.

    No cluster of several services gets more than 4/5 of the least capacity, and the same vehicles can have all of a
    cluster's services. So there may be more than `count`.

    Parameters
    ----------
    problem
        A problem without clusters.
    count
        The clusters wanted. By default four for each vehicle's worth of demand.
    method
        "districts" halves the map by k-means on street distances, and suits a whole city. "agglomeration" is the
        procedure of Hintsch, Irnich and Kiilerich (2019), which also limits the fleet to the fewest vehicles that can
        carry the clusters.
    weights
        Which of that paper's four sets of weights the agglomeration uses. 3 and 4 favour clusters of equal size.
    seed
        Fixes the districts.
    """
    from routeproof.instances.streets.network import Network

    if not isinstance(problem, StreetRouting):
        raise InputError(f"only a street problem can have clusters, not {brief(problem)}")
    if problem.clusters:
        raise InputError(f"the problem already has {len(problem.clusters)} clusters")
    if method not in CLUSTERINGS:
        raise unknown_name("clustering method", method, CLUSTERINGS)
    if whole(weights, "weights", least=1) > 4:
        raise InputError(f"weights must be from 1 to 4, not {weights}")
    seed, count = whole(seed, "seed"), None if count is None else whole(count, "the number of clusters", least=1)
    validate(problem)
    clustered, network = copy.copy(problem), Network(problem)
    if not network.services:
        return clustered
    count = count or 4 * network.fewest_vehicles
    heaviest = _HEAVIEST * min(vehicle.capacity or math.inf for vehicle in network.fleet)
    if method == "districts":
        from routeproof.instances.clusters.districts import bisect

        labels = bisect(network, count, heaviest, seed)
    else:
        from routeproof.instances.clusters.agglomeration import agglomerate

        labels = agglomerate(network, count, int(weights), heaviest)
    members: dict[tuple[int, bytes], tuple[list[object], list[object]]] = {}
    for item, label, able in zip(network.services, labels.tolist(), network.able.T, strict=True):
        members.setdefault((label, able.tobytes()), ([], []))[not isinstance(item, Link)].append(item.id)
    for streets, nodes in members.values():
        clustered.add_cluster(streets, nodes=nodes)
    if method == "agglomeration" and network.is_packing:
        clustered.vehicles = _fewest_vehicles(clustered)
    return clustered


def _fewest_vehicles(problem: StreetRouting) -> int:
    from routeproof.cp_models.packing import fewest_bins
    from routeproof.engine.budget import Budget
    from routeproof.instances.streets.network import Network

    network = Network(problem)
    sizes = network.by_cluster(network.demand).tolist()
    least, enough = fewest_bins(sizes, network.capacity, Budget(None, None), effort=_PACKING_EFFORT)
    if least < enough:
        warnings.warn(f"the fleet is {enough} vehicles, and {least} could not be ruled out", InputWarning, stacklevel=3)
    return enough
