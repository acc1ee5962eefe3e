"""The junctions and the present routes of the services, for the charges of a plan or of a district."""

import numpy as np
from scipy import sparse

from routeproof.instances.streets.parts import ends_of
from routeproof.instances.streets.problem import StreetRouting, services
from routeproof.instances.streets.territories import overlap_price, present_names
from routeproof.kernels.jit import Array
from routeproof.kernels.streets.problem_data import Territories

NO_ROUTE = -1


def present_routes(problem: StreetRouting) -> Array:
    """For each service, the position of its route among the `present_names`, or `NO_ROUTE`."""
    number = {name: index for index, name in enumerate(present_names(problem))}
    return np.array([NO_ROUTE if s.current is None else number[s.current] for s in services(problem)], np.int64)


def taken_over(present: Array, weights: Array, route: Array, routes: int) -> Array:
    """For each route the present one that it takes over, or `NO_ROUTE`, so that the most weight stays where it is.

    The arrays have an entry for each service. A route that has none may be given a name that is left.
    """
    names, known = np.full(routes, NO_ROUTE), (present != NO_ROUTE) & (weights > 0)
    if known.any():
        from scipy.optimize import linear_sum_assignment

        used, column = np.unique(present[known], return_inverse=True)
        staying = np.zeros((routes, len(used)))
        np.add.at(staying, (route[known], column), weights[known])
        rows, columns = linear_sum_assignment(staying, maximize=True)
        names[rows] = used[columns]
    return names


class TerritoryData:
    """Prices are in search units, of which a unit of cost has `scale`. None is above `dearest`.

    Attributes
    ----------
    ends
        Shape (services, 2): the numbers of each one's junctions.
    """

    def __init__(self, problem: StreetRouting, scale: float, dearest: int) -> None:
        number = {label: index for index, label in enumerate(problem.nodes)}
        self.ends = np.array([[number[end] for end in ends_of(item)] for item in services(problem)], np.int64)
        self.overlap_cost = round(min(overlap_price(problem) * scale, dearest))
        self.change_cost = round(min(problem.change_cost * scale, dearest))
        self.present, self._junctions = present_routes(problem), len(number)

    def names(self, order: Array, sizes: Array) -> Array:
        """As `taken_over` gives them, for the routes of a `RouteList`."""
        route = np.arange(len(sizes)).repeat(sizes)
        return taken_over(self.present[order], np.full(len(order), self.change_cost), route, len(sizes))

    def charges(self, order: Array, sizes: Array) -> int:
        route, ends, present = np.arange(len(sizes)).repeat(sizes), self.ends[order], self.present[order]
        overlap = len(np.unique(route[:, None] * self._junctions + ends)) - len(np.unique(ends))
        changes = int(((present != NO_ROUTE) & (present != self.names(order, sizes)[route])).sum())
        return self.overlap_cost * overlap + self.change_cost * changes

    def of_runs(self, order: Array, run: Array, elsewhere: Array) -> Territories:
        """For a problem in which the services of `order` are merged into runs, whose numbers `run` has.

        A run's present route is that of most of its services. Those `elsewhere` are taken over by other routes.
        """
        runs = int(run[-1]) + 1
        present = np.where(np.isin(self.present[order], elsewhere), NO_ROUTE, self.present[order])
        entries = np.ones(2 * len(run), np.int64), (run.repeat(2), self.ends[order].ravel())
        meeting = sparse.csc_array(entries, (runs, self._junctions))
        meeting = meeting[:, np.flatnonzero(np.diff(meeting.indptr) > 1)]
        by_run, known = meeting.tocsr(), present != NO_ROUTE
        pairs, votes = np.unique(np.column_stack([run[known], present[known]]), axis=0, return_counts=True)
        most, staying, ranks = np.full(runs, NO_ROUTE), np.zeros(runs, np.int64), np.argsort(votes, kind="stable")
        most[pairs[ranks, 0]], staying[pairs[ranks, 0]] = pairs[ranks, 1], votes[ranks]
        return Territories(
            offsets=by_run.indptr.astype(np.int64),
            junctions=by_run.indices.astype(np.int64),
            starts=meeting.indptr.astype(np.int64),
            members=meeting.indices.astype(np.uint32),
            overlap_cost=self.overlap_cost,
            present=most,
            change_costs=self.change_cost * staying,
        )
