"""One worker's search on street routes."""

from routeproof.instances.streets.solution import StreetSolution
from routeproof.kernels.jit import Records
from routeproof.kernels.streets.route_lists import RouteList
from routeproof.kernels.streets.state import END_HEAT, START_HEAT
from routeproof.lns.parameters import LnsParameters
from routeproof.lns.streets.guidance import suspects
from routeproof.lns.streets.route_pool import RoutePool

_SLICES_A_GUIDANCE = 40
# With windows, routes are short and recombine well, so a slice of a small search gives the pool several plans.
_POOLINGS, _MOVES_A_POOLING, _MOST_OFTEN_POOLED = 8, 500, 200
_CLUSTER_REMOVAL = 1.8  # a cluster is several services, and few clusters fit in each other's place


class StreetSearch:
    """Ruin and recreate on street routes. The routes that it passes through go into the pool."""

    def __init__(self, pool: RoutePool, routing: RouteList, parameters: LnsParameters) -> None:
        self._pool, self._search_state, self._parameters = pool, pool.search_state(), parameters
        self.size, self.priors, self._slices = self._search_state.size, self._search_state.priors, 0
        self._removed = parameters.removed * (_CLUSTER_REMOVAL if pool.network.clustered else 1.0)
        self._search_state.load(routing)
        self._unusable: StreetSolution | None = None

    @property
    def temperatures(self) -> tuple[float, float]:
        search_state = self._search_state
        return START_HEAT * search_state.mean_cost * search_state.moved, END_HEAT * search_state.mean_cost

    @property
    def best_objective(self) -> float | None:
        return self._search_state.best_objective

    def best_solution(self) -> StreetSolution | None:
        solution = self._search_state.best_solution()
        if solution is None:
            self._search_state.keep_clear()
        return solution

    def adopt(self, solution: StreetSolution) -> None:
        if solution is not self._unusable:
            self._search_state.load(self._search_state.routing(solution))
            if self.best_objective is None:  # it keeps its limits only by other paths than those of the tables
                self._unusable = solution

    def run(self, rules: Records, temperature: float, cooled: float, iterations: int) -> int:
        search_state, self._slices = self._search_state, self._slices + 1
        if self._parameters.guided and self._slices % _SLICES_A_GUIDANCE == 0:
            search_state.suspects = suspects(self._pool, search_state.random)
        pooling = self._pool.pooling and self._parameters.set_partitioning
        often = pooling and search_state.data.windows is not None and self.size <= _MOST_OFTEN_POOLED
        done = 0
        for _ in range(_POOLINGS if often else 1):
            moves = min(iterations - done, _MOVES_A_POOLING) if often else iterations
            done += search_state.search(rules, self._removed, temperature, moves)
            if pooling or not self._pool.planned:
                self._pool.remember(search_state.current())
        return done
