"""Applying the options of `read` to a problem: its depot, its fleet, its limits, and what cannot be reached."""

import math
import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from statistics import fmean

from routeproof.instances.earth import great_circle
from routeproof.instances.errors import InputError, brief, unknown_name
from routeproof.instances.kinds import Problem, kind_of
from routeproof.instances.options import FLEET_OPTIONS, TERRITORY_OPTIONS, TURN_OPTIONS
from routeproof.instances.orienteering.clock_options import set_clock
from routeproof.instances.orienteering.problem import FREE, Orienteering, is_geographic
from routeproof.instances.reading import Reading
from routeproof.instances.sites_on_maps import OF_THE_MAP
from routeproof.instances.streets.clock_options import set_speeds
from routeproof.instances.streets.fleet_options import set_fleet
from routeproof.instances.streets.fleet_validation import require_names, require_reachable_places
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.reach import cut_off
from routeproof.instances.streets.settings import BAN, TURN_SETTINGS
from routeproof.instances.streets.territory_options import set_prices
from routeproof.instances.streets.validation import require_turn_rules
from routeproof.instances.tables.fleet import fleet_rows
from routeproof.instances.tables.turns import read_turns

_SETTINGS = {
    "street-routing": (
        "capacity",
        "vehicles",
        "max_route_cost",
        "objective",
        "shift",
        "start_time",
        "minimise",
        "fixed_cost",
        "home_empty",
    ),
    "orienteering": ("vehicles", "start_time"),
    "shuttle": ("capacity", "vehicles", "waiting_laps"),
}
_OTHERS = {
    "street-routing": (
        "depot",
        "drop_unreachable",
        "both_sides",
        "nodes",
        "serve",
        "avoid",
        "profile",
        "snap",
        "speed",
        "service_speed",
        "deadlines",
        *TURN_OPTIONS,
        *FLEET_OPTIONS,
        *TERRITORY_OPTIONS,
    ),
    "orienteering": ("depot", "end", "distances", "budget", "speed", "map"),
    "shuttle": ("stations", "both_directions", "loop"),
}
_IN_CODE = (
    "budget",
    "speed",
    "service_speed",
    *TURN_SETTINGS,
    *TERRITORY_OPTIONS,
)  # settings that no option gives as they are
_FARTHEST = 20_000  # metres from a given point to its node; more suggests that its two numbers are swapped
_NEAR = 50  # metres, for the junction of a turn
_POINT = re.compile(r"\s*([+-]?\d+\.?\d*)\s*,\s*([+-]?\d+\.?\d*)\s*")
_Places = Mapping[Hashable, tuple[float, float]]


def adjust(problem: Problem, reading: Reading) -> None:
    kind, given = kind_of(problem).name, reading.options.given()
    if given.get("problem", kind) != kind:
        raise InputError(f"it holds a {kind} problem, not {given['problem']}")
    for name in (name for names in (*_SETTINGS.values(), *_OTHERS.values()) for name in names):
        if name in given and name not in _SETTINGS[kind] + _OTHERS[kind] + (*OF_THE_MAP, "drop_unreachable") * (
            "map" in given
        ):
            raise InputError(f"--{name.replace('_', '-')} does not apply to this problem, which is {kind}")
    for name in _SETTINGS[kind]:
        if name in given:
            setattr(problem, name, given[name])
    if isinstance(problem, StreetRouting):
        _adjust_streets(problem, reading)
        set_prices(problem, reading)
    elif isinstance(problem, Orienteering):
        set_ends(problem, reading)
        set_clock(problem, reading)
    elif unlike := [name for name in ("both_directions", "loop") if name in given and not getattr(problem, name)]:
        raise InputError(
            f"--{unlike[0].replace('_', '-')} is for tables of rides; a stored problem says how its line runs"
        )


def state_of(problem: Problem) -> dict[str, object]:
    """All that code can change in a problem. Parts can only be added, so their number is enough."""
    kind = kind_of(problem).name
    names = [name for name in (*_SETTINGS[kind], "name", "depot", "end", *_IN_CODE) if hasattr(problem, name)]
    parts = [len(part) for part in vars(problem).values() if isinstance(part, dict | set)]
    return {name: getattr(problem, name) for name in names} | {"parts": parts}


def _adjust_streets(problem: StreetRouting, reading: Reading) -> None:
    options = reading.options
    fleet_rows(reading)
    set_speeds(problem, reading)
    positions = {label: node.position for label, node in problem.nodes.items() if node.position}
    degrees = {label: (y, x) for label, (x, y) in positions.items() if problem.geographic}
    set_fleet(problem, reading, lambda wanted, what: _all_named(wanted, what, problem.nodes, degrees, reading))
    require_names(problem)
    _set_turns(problem, reading, degrees)
    if reading.depot == "given" and not (reading.inspecting or options.drop_unreachable):
        return  # a benchmark file or a stored problem, which needs no survey
    from routeproof.instances.streets.survey import Survey  # it loads SciPy

    survey = Survey(problem, reading)
    depots = [kind.depot for kind in problem.vehicle_kinds.values()]
    if options.depot is None and reading.depot != "given" and depots and None not in depots:
        problem.depot = depots[0]
    elif options.depot is None and reading.depot != "given":
        problem.depot = _central_node(survey.main_part(), positions if reading.depot == "central" else {})
        reading.headlines.append(
            f"The depot is node {problem.depot!r}, in the largest connected part. --depot sets another."
        )
    if reading.depot != "given" or reading.inspecting:
        reading.headlines.append(survey.summary())
    require_reachable_places(problem)
    if cut_off(problem):
        from routeproof.instances.streets.unreachable import settle_unreachable

        settle_unreachable(problem, survey, reading)


def _set_turns(problem: StreetRouting, reading: Reading, degrees: _Places) -> None:
    """Places for U-turns imply that elsewhere there are only the needed ones."""
    options, costs = reading.options, dict(reading.options.turn_cost or {})
    times = {kind: costs.pop(kind) for kind, figure in list(costs.items()) if isinstance(figure, str) and figure != BAN}
    if twice := times.keys() & (options.turn_time or {}).keys():
        raise InputError(f"the turn {min(twice)!r} has a time in both --turn-cost and --turn-time")
    problem.turn_cost = costs or problem.turn_cost
    problem.turn_time = {**times, **(options.turn_time or {})} or problem.turn_time
    problem.traffic = options.traffic or problem.traffic
    if options.u_turns_at is not None:
        places = (_named(place, "place for U-turns", problem.nodes, degrees, reading) for place in options.u_turns_at)
        problem.u_turns_at = places
    implied = problem.u_turns == "anywhere" and problem.u_turns_at and (problem.turn_cost or {}).get("u") != BAN
    problem.u_turns = options.u_turns or ("needed" if implied else problem.u_turns)
    if options.turns is not None:
        read_turns(problem, reading, lambda label: _named(label, "node", problem.nodes, degrees, Reading(), _NEAR))
    require_turn_rules(problem)


def set_ends(problem: Orienteering, reading: Reading) -> None:
    """The depot and the end."""
    options, sites = reading.options, problem.sites
    degrees = {s.id: (s.position[0], s.position[1]) for s in sites.values() if s.position and is_geographic(problem)}

    def site(wanted: Hashable, what: str) -> Hashable:
        """Where names repeat, the rows are numbered, and a name that does not repeat still tells its site."""
        named = [s.id for s in sites.values() if s.name and s.name.casefold() == str(wanted).strip().casefold()]
        if named and not _spelled(wanted, sites):
            if len(named) > 1:
                raise InputError(f"the {what} {brief(wanted)} could be any of the sites {named}; give its id")
            return named[0]
        return _named(wanted, what, sites, degrees, reading)

    if options.depot is not None:
        problem.depot = site(options.depot, "depot")
    elif reading.depot != "given":
        reading.headlines.append(f"The depot is the first site, {problem.depot!r}. --depot sets another.")
    if options.end is not None:
        problem.end = FREE if options.end == FREE else site(options.end, "end")


def _text_of(wanted: Hashable) -> str:
    return ",".join(map(str, wanted)) if isinstance(wanted, tuple) else str(wanted).strip()


def _spelled(wanted: Hashable, labels: Collection[Hashable]) -> list[Hashable]:
    """The label itself, or the only one that is written like it, if there is any."""
    if wanted in labels:
        return [wanted]
    for spelled in (str, lambda label: str(label).casefold()):
        text = spelled(_text_of(wanted))
        if len(matches := [label for label in labels if spelled(label) == text]) == 1:
            return matches
    return []


def _all_named(
    wanted: Hashable, what: str, labels: Collection[Hashable], degrees: _Places, reading: Reading
) -> list[Hashable]:
    """A list is one place if it is a label, or a latitude and a longitude that are not both labels."""
    several = isinstance(wanted, tuple) and wanted not in labels and len(wanted) > 0
    if isinstance(wanted, tuple) and several and degrees and len(wanted) == 2 and _POINT.fullmatch(_text_of(wanted)):
        several = all(_spelled(part, labels) for part in wanted)
    places = wanted if isinstance(wanted, tuple) and several else [wanted]
    return [_named(place, what, labels, degrees, reading) for place in places]


def _named(
    wanted: Hashable,
    what: str,
    labels: Collection[Hashable],
    degrees: _Places,
    reading: Reading,
    farthest: float = _FARTHEST,
) -> Hashable:
    """By its label, by how that is written, or as the nearest to a latitude and a longitude."""
    if found := _spelled(wanted, labels):
        return found[0]
    text = _text_of(wanted)
    if not (numbers := _POINT.fullmatch(text)):
        raise unknown_name(what, wanted, [str(label) for label in labels])
    if not degrees:
        raise InputError(f"the {what} {brief(text)} is no label, and the input has no latitudes and longitudes")
    point = float(numbers[1]), float(numbers[2])
    nearest = min(degrees, key=lambda label: great_circle(point, degrees[label]))
    if (away := great_circle(point, degrees[nearest])) > _FARTHEST:
        raise InputError(f"the {what} {text} is {away / 1000:.0f} km from the map; give the latitude first")
    if away > farthest:
        raise InputError(f"the {what} {text} is {away:.0f} m from the nearest junction")
    reading.headlines.append(f"The {what} is {nearest!r}, {away:.0f} m from {text}.")
    return nearest


def _central_node(nodes: Sequence[Hashable], positions: _Places) -> Hashable:
    """The nearest to their middle, or else the first."""
    if not (placed := [label for label in nodes if label in positions]):
        return nodes[0]
    middle = [fmean(positions[label][axis] for label in placed) for axis in (0, 1)]
    return min(placed, key=lambda label: math.dist(middle, positions[label]))
