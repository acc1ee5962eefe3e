"""One worker's search on street routes."""

from routeproof.bounds.streets.exchange import Exchange
from routeproof.instances.streets.solution import StreetSolution
from routeproof.kernels.jit import Records
from routeproof.kernels.streets.routing import Routing
from routeproof.kernels.streets.search import MOST_TIME_PENALTY
from routeproof.lns.parameters import LnsParameters
from routeproof.lns.streets.guidance import suspects

_START_HEAT, _END_HEAT = 0.5, 0.015  # as parts of the mean cost for each service
_SLICES_A_GUIDANCE = 40
_CLUSTER_REMOVAL = 1.8  # a cluster is several services, and few clusters fit in each other's place


class StreetWalker:
    """Implements `Walker`. It leaves the routes that it passes with the exchange."""

    def __init__(self, exchange: Exchange, routing: Routing, parameters: LnsParameters) -> None:
        self._exchange, self._workshop, self._parameters = exchange, exchange.workshop(), parameters
        self.size, self.priors, self._slices = self._workshop.size, self._workshop.priors, 0
        self._removed = parameters.removed * (_CLUSTER_REMOVAL if exchange.network.clustered else 1.0)
        self._workshop.load(routing)

    @property
    def temperatures(self) -> tuple[float, float]:
        workshop = self._workshop
        return _START_HEAT * workshop.mean_cost * workshop.moved, _END_HEAT * workshop.mean_cost

    @property
    def best_objective(self) -> float | None:
        return self._workshop.best_objective

    def best_solution(self) -> StreetSolution | None:
        solution = self._workshop.best_solution()
        if solution is None:
            self._workshop.penalties = self._workshop.penalty, MOST_TIME_PENALTY  # the overtime is tiny
            self._workshop.keep_clear()
        return solution

    def adopt(self, solution: StreetSolution) -> None:
        self._workshop.load(self._workshop.routing(solution))

    def walk(self, rules: Records, temperature: float, cooled: float, iterations: int) -> int:
        workshop, self._slices = self._workshop, self._slices + 1
        if self._parameters.guided and self._slices % _SLICES_A_GUIDANCE == 0:
            workshop.suspects = suspects(self._exchange, workshop.random)
        done = workshop.search(rules, self._removed, temperature, iterations)
        if self._exchange.pooling and self._parameters.set_partitioning:
            self._exchange.remember(workshop.current())
        return done
