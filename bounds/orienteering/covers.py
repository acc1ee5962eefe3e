"""Cuts that come from the budget or from a bound: covers and paths (Kobeaga 2021, sections 4.2.3 to 4.2.6)."""

import math

import numpy as np

from routeproof.bounds.cut_pool import VIOLATED
from routeproof.bounds.lp import Rows
from routeproof.bounds.orienteering.cuts import WHOLE, Support, edge_column, no_cuts, one_cut, site_column
from routeproof.kernels.jit import Array
from routeproof.kernels.orienteering.site_data import SiteData

_PATH_STARTS = 40


def _minimal_cover(values: Array, weights: Array, limit: float) -> Array:
    """Indices whose weights add up to more than `limit`, chosen to fall least short of all being 1."""
    usable = np.flatnonzero(weights > 0)
    order = usable[np.argsort((1 - values[usable]) / weights[usable], kind="stable")]
    size = int(np.searchsorted(np.cumsum(weights[order]), limit, "right")) + 1
    cover = set(order[:size].tolist())
    spare = math.fsum(weights[order[:size]]) - limit
    for index in sorted(cover, key=lambda index: values[index]):
        if weights[index] < spare:
            spare -= weights[index]
            cover.remove(index)
    chosen = np.array(sorted(cover), np.int64)
    return chosen if math.fsum(weights[chosen]) > limit else chosen[:0]


def edge_cover(support: Support, site_data: SiteData) -> Rows:
    """Not all of some edges that are together over the budget: (4.7)."""
    edges = support.edges
    cover = _minimal_cover(support.x, site_data.shorter_ways(edges.tail, edges.head), site_data.relaxed_budget)
    columns = edge_column(site_data.sites, edges.tail[cover], edges.head[cover])
    return one_cut(site_data.sites, 1 - len(cover), (columns, -1.0)) if len(cover) else no_cuts(site_data.sites)


def vertex_cover(support: Support, scores: Array, bound: float) -> Rows:
    """Not all of some sites that together score more than any tour can: (4.9)."""
    cover, sites = _minimal_cover(support.y, scores, bound * (1 + 1e-12)), len(scores)
    return one_cut(sites, 1 - len(cover), (site_column(sites, cover), -1.0)) if len(cover) else no_cuts(sites)


def heaviest_walk(support: Support, start: int) -> list[int]:
    """Follow the heaviest edge to a new site for as long as there is one."""
    graph, walk, seen = support.edges.graph, [start], {start}
    while True:
        arcs = slice(graph.offsets[walk[-1]], graph.offsets[walk[-1] + 1])
        options = zip(support.x[graph.link[arcs]].tolist(), graph.target[arcs].tolist(), strict=True)
        _, onward = max(
            (option for option in options if option[0] > WHOLE and option[1] not in seen), default=(0, None)
        )
        if onward is None:
            return walk
        walk.append(onward)
        seen.add(onward)


def cycle_cover(support: Support, site_data: SiteData) -> Rows:
    """A cycle that is over the budget both ways round is not the tour: (4.8).

    The cycle must hold the depot. Otherwise a tour that avoids it altogether would be cut off.
    """
    cycle, sites = np.array(heaviest_walk(support, 0), np.uint32), site_data.sites
    if len(cycle) < 3 or site_data.fits(cycle) or site_data.fits(np.roll(cycle[::-1], 1)):
        return no_cuts(sites)
    return one_cut(sites, 1, (site_column(sites, cycle), 1.0), (edge_column(sites, cycle, np.roll(cycle, 1)), -1.0))


def path_cuts(support: Support, site_data: SiteData, reach: Array, random: np.random.Generator) -> Rows:
    """A path that is used whole must go on to a site from which the depot is still in reach: (4.11).

    `reach` holds shortest-path distances from the depot. The thesis uses direct distances, which needs the
    triangle inequality.
    """
    sites, edges, found = site_data.sites, support.edges, [no_cuts(site_data.sites)]
    weight = edges.incidence.multiply(support.x) @ edges.incidence.T
    for last in random.permutation(np.flatnonzero(support.y[1:] > VIOLATED) + 1)[:_PATH_STARTS]:
        walk = [*heaviest_walk(support, int(last)), 0]
        path = np.array(walk[: walk.index(0)])
        if len(path) < 3:
            continue
        # Entry i is for the path from path[i + 1] to `last`.
        used = np.cumsum(weight[path[:-1], path[1:]]) - np.cumsum(support.y[path[:-1]]) + support.y[last]
        spent = np.cumsum(site_data.shorter_ways(path[:-1], path[1:])) + reach[path[1:]]
        home = site_data.shorter_ways(last, np.arange(sites)) + reach
        onward = weight[[last]].tocoo()
        turn = np.full(sites, len(path))
        turn[path] = np.arange(len(path))
        fits = spent[:, None] + home[onward.col] <= site_data.relaxed_budget
        violation = used - (fits & (turn[onward.col] > np.arange(1, len(path))[:, None])) @ onward.data
        end = 2 + int(np.argmax(violation[1:]))
        if violation[end - 1] > VIOLATED:
            allowed = np.flatnonzero((spent[end - 1] + home <= site_data.relaxed_budget) & (turn > end))
            terms = [
                (edge_column(sites, path[:end], path[1 : end + 1]), -1.0),
                (site_column(sites, path[1:end]), 1.0),
            ]
            found.append(one_cut(sites, 0, *terms, (edge_column(sites, int(last), allowed), 1.0)))
    return Rows.stack(found)
