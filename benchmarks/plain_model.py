"""The shuttle model (2.1) to (2.6) of Colares (2019) exactly as printed, on CP-SAT with its defaults."""

import math

from ortools.sat.python import cp_model

import routeproof as rp


def solve_plainly(
    problem: rp.Shuttle, seconds: float, seed: int, workers: int
) -> tuple[rp.ShuttleSolution | None, int | None]:
    """The plan and the bound, if any. Building the model does not count toward `seconds`."""
    requests, model = list(problem.requests.values()), cp_model.CpModel()
    at = {station: position for position, station in enumerate(problem.stations)}
    vehicles = range(problem.vehicles or len(requests))
    rides = {(request.id, vehicle): model.new_bool_var("") for request in requests for vehicle in vehicles}
    stops = {(station, vehicle): model.new_bool_var("") for station in at for vehicle in vehicles}
    for request in requests:
        model.add_exactly_one(rides[request.id, vehicle] for vehicle in vehicles)
    for (station, vehicle), stop in stops.items():
        riding = [r for r in requests if at[r.origin] <= at[station] < at[r.destination]]
        model.add(sum(r.seats * rides[r.id, vehicle] for r in riding) <= problem.capacity)
        for request in requests:
            if station in (request.origin, request.destination):
                model.add_implication(rides[request.id, vehicle], stop)
    model.minimize(sum(stops.values()))

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.random_seed = seconds, seed
    solver.parameters.num_workers = workers
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, None
    plan = []
    for vehicle in vehicles:
        party = [request for request in requests if solver.value(rides[request.id, vehicle])]
        needed = {station for request in party for station in (request.origin, request.destination)}
        plan.append(rp.Vehicle(tuple(request.id for request in party), tuple(sorted(needed, key=at.__getitem__))))
    return rp.ShuttleSolution(tuple(plan)), math.ceil(solver.best_objective_bound - 1e-6)
