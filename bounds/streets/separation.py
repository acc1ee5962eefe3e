"""Exact separation of odd cuts and balanced sets, and the cuts that start the LP."""

from collections.abc import Generator

import numpy as np
from scipy import sparse

from routeproof.bounds.cut_pool import VIOLATED
from routeproof.bounds.lp import Matrix, Rows
from routeproof.bounds.streets.inequalities import Inequalities
from routeproof.bounds.vertex_sets import components, from_labels, light_cuts
from routeproof.instances.streets.network import Network
from routeproof.kernels.cuts import max_flow, new_flow, source_side
from routeproof.kernels.jit import Array

_SAFETY = 1e-9  # far above the rounding errors of a mean of rows


def odd_sets(inequalities: Inequalities, deadheading: Array) -> Generator[None, None, Matrix]:
    """Sets with an odd number of required links in their cut, and under one deadheading."""
    network = inequalities.network
    served = slice(network.required_links)
    ends = np.concatenate([network.tail[served], network.head[served]])
    odd = np.bincount(ends, minlength=network.vertices) % 2
    return (yield from light_cuts(network.vertices, *inequalities.closed_ends, deadheading, 1 - VIOLATED, odd))


def unbalanced_rows(inequalities: Inequalities, deadheading: Array) -> Rows:
    """Balanced-set inequalities that include the most violated one (Nobert and Picard 1996).

    With w the traversals, a set's slack is w(edges in its cut) plus the sum over its vertices of arcs out
    less arcs in. That is a minimum cut, with a source for the vertices where more arrives than leaves.
    """
    network = inequalities.network
    vertices, arcs = network.vertices, ~network.two_way
    weight = deadheading + inequalities.required
    surplus = np.bincount(network.head[arcs], weight[arcs], vertices)
    surplus -= np.bincount(network.tail[arcs], weight[arcs], vertices)
    edges = network.two_way & (weight > 1e-9)
    tail, head = network.tail[edges], network.head[edges]
    found = []
    for sign in (1, -1):  # the smallest such set, and the smallest complement of one
        terminal = np.where(sign * surplus > 0, vertices, vertices + 1)
        flow = new_flow(
            vertices + 2,
            np.concatenate([tail, terminal]),
            np.concatenate([head, np.arange(vertices)]),
            np.concatenate([weight[edges], np.maximum(sign * surplus, 0)]),
            np.concatenate([weight[edges], np.maximum(-sign * surplus, 0)]),
        )
        max_flow(flow, vertices, vertices + 1, np.inf)
        inside = np.isin(np.arange(vertices), source_side(flow))
        inner = inside[tail] & inside[head]
        found.append(inequalities.balance(from_labels(components(vertices, tail[inner], head[inner]), inside), sign))
    return Rows.stack(found)


def rings(network: Network, remoteness: Array, count: int) -> Matrix:
    """The connected pieces of the map beyond each of `count` distances from the depot.

    Their capacity cuts charge for the drive out and back, which is most of what a full vehicle deadheads.
    """
    radii = np.unique(np.quantile(remoteness, np.linspace(0, 1, count, endpoint=False), method="lower"))
    return sparse.vstack([_pieces_beyond(network, remoteness, radius)[1] for radius in radii], format="csr")


def ring_bands(inequalities: Inequalities, remoteness: Array, bands: int, most: int) -> Generator[None, None, Rows]:
    """Means of the cuts of up to `most` rings: one of each kind for each piece of the map in each of some `bands`.

    A few rings leave the links between them free, and all of them would swamp the LP. Their means have nearly the
    same strength, because each link then counts for about the distance that it leads outward.
    """
    network, levels = inequalities.network, np.unique(remoteness[remoteness < np.inf])
    levels = levels[np.unique(np.linspace(0, len(levels) - 1, most + 1).astype(np.int64))]
    found = [Rows.empty(len(network.links))]
    for band in np.array_split(np.arange(len(levels) - 1), bands):
        if len(band) > 1:
            labels, parts = zip(*(_pieces_beyond(network, remoteness, radius) for radius in levels[band]), strict=True)
            sets = sparse.vstack(parts, format="csr")
            widths = np.diff(levels)[band] / (levels[band[-1] + 1] - levels[band[0]])
            weight, piece = widths.repeat([part.shape[0] for part in parts]), labels[0][sets.indices[sets.indptr[:-1]]]
            for rows in inequalities.capacity_families(inequalities.cuts(sets)):
                own = np.flatnonzero(rows.lower > 0)
                means = sparse.csr_array((weight[own], (piece[own], own)), (network.vertices, len(rows)))
                means = means[np.diff(means.indptr) > 0]
                found.append(Rows(sparse.csr_array(means @ rows.matrix), means @ rows.lower * (1 - _SAFETY)))
            yield
    return Rows.stack(found)


def _pieces_beyond(network: Network, remoteness: Array, radius: float) -> tuple[Array, Matrix]:
    """A label for each vertex, and the connected sets."""
    beyond = remoteness > radius
    inner = beyond[network.tail] & beyond[network.head]
    labels = components(network.vertices, network.tail[inner], network.head[inner])
    return labels, from_labels(labels, beyond)
