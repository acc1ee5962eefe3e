"""Annealed ruin and recreate on two levels: streets move within their route, and whole clusters between routes."""

import numpy as np

from routeproof.kernels.annealing import anneal_with
from routeproof.kernels.clusters.recreate import Clusters, recreate
from routeproof.kernels.jit import Array, Index, Records, inline, kernel, step
from routeproof.kernels.rng import below, uniform
from routeproof.kernels.streets.fleet_moves import rearrange
from routeproof.kernels.streets.linked_routes import NO_PLAN, UNROUTED, Plan, penalised_cost, remove
from routeproof.kernels.streets.problem_data import ProblemData
from routeproof.kernels.streets.reconnect import reconnect
from routeproof.kernels.streets.ruin import remove_strings
from routeproof.kernels.streets.search import conclude, pick_seed

STRINGS, TURN, NEARBY_CLUSTERS, DISTANT_CLUSTERS, FLEET = range(5)


@inline
def _remove_cluster(data: ProblemData, clusters: Clusters, plan: Plan, service: Index) -> None:
    cluster = clusters.of[service]
    for index in range(clusters.offsets[cluster], clusters.offsets[cluster + 1]):
        remove(data, plan, clusters.members[index])


@step
def _remove_clusters(data: ProblemData, clusters: Clusters, plan: Plan, rng: Array, seed: Index, count: int) -> None:
    """Remove about `count` clusters near `seed`. Half the time, each neighbour takes another of its route along."""
    chance, paired = 0.1 + 0.6 * uniform(rng), uniform(rng) < 0.5
    for rank in range(-1, data.neighbours.shape[1]):
        service = seed if rank < 0 else data.neighbours[seed, rank]
        if count <= 0 or plan.visits[service].route == UNROUTED or (rank >= 0 and uniform(rng) > chance):
            continue
        other = service
        for _ in range(below(rng, float(plan.routes[plan.visits[service].route].size)) if paired else 0):
            other = plan.visits[other].after
        _remove_cluster(data, clusters, plan, service)
        count -= 1
        if other < len(data.services) and plan.visits[other].route != UNROUTED:
            _remove_cluster(data, clusters, plan, other)


@inline
def _move(
    state: tuple[ProblemData, Clusters, Plan, Array, float], rng: Array, rule: int, slack: float, temperature: float
) -> float:
    data, clusters, plan, suspects, removed = state
    current, seed = penalised_cost(plan), pick_seed(data, plan, rng, suspects)
    if rule == STRINGS:
        remove_strings(data, plan, rng, seed, removed)
    elif rule == TURN:
        reconnect(data, plan, rng, seed, slack, np.bool_(False))
    elif rule == FLEET:
        if rearrange(data, data.fleet, plan, rng, seed, np.bool_(False)) and uniform(rng) < 0.4:
            _remove_clusters(data, clusters, plan, rng, seed, 1 + below(rng, 3.0))
    else:
        most = max(3.0, 1.5 * removed * len(clusters.demand) / len(clusters.of))
        count = 1 + below(rng, most if rule == NEARBY_CLUSTERS else most / 2)
        _remove_clusters(data, clusters, plan, rng, seed, count)
        if rule == DISTANT_CLUSTERS:  # in a full fleet, a cluster can only move where another makes room
            _remove_clusters(data, clusters, plan, rng, np.uint32(below(rng, float(len(clusters.of)))), count)
    return conclude(data, plan, recreate(data, clusters, plan, rng, current + slack), current, slack, temperature)


@kernel
def anneal(
    data: ProblemData,
    clusters: Clusters,
    plan: Plan,
    rng: Array,
    rules: Records,
    suspects: Array,
    removed: float,
    temperature: float,
    iterations: int,
    work: int,
) -> int:
    """As `kernels.streets.search.anneal`, with four rules, or with a fleet five."""
    return anneal_with(
        _move, (data, clusters, plan, suspects, removed), plan.totals[0], rng, rules, temperature, iterations, work
    )


@kernel
def complete(data: ProblemData, clusters: Clusters, plan: Plan, rng: Array) -> None:
    """Insert the clusters that a newly loaded plan lacks."""
    totals = plan.totals[0]
    totals.best_cost = NO_PLAN
    for service in range(len(clusters.of)):
        if plan.visits[service].route == UNROUTED:
            plan.removed[totals.removed] = service
            totals.removed += 1
    conclude(data, plan, recreate(data, clusters, plan, rng, np.inf), np.inf, np.inf, 0.0)
