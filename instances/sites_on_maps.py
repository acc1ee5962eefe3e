"""`--map`: which options are for the sites and which for the streets, and the problem whose legs follow those."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

from routeproof.instances.errors import InputError, counted, listing
from routeproof.instances.kinds import Problem, kind_of
from routeproof.instances.maps.scale import cost_of_a_metre, sample_lengths
from routeproof.instances.options import Options
from routeproof.instances.orienteering.problem import (
    Orienteering,
    Site,
    from_sites,
    is_geographic,
    matrix_of,
    set_geographic,
)
from routeproof.instances.quantities import Number
from routeproof.instances.reading import Reading
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.traversals import turn_figures
from routeproof.instances.tables.roles import LAYOUTS
from routeproof.instances.times import speed_of

OF_THE_MAP = ("profile", "avoid", "snap", "crs", "layer", "nodes")
_FAR, _TOO_FAR = 100, 500  # metres from a site to the nearest street
_STREET = 100  # metres; on a plane without a unit, its usual street is taken to be so long
_WALKING = 2  # metres a second
_MOST_SITES = 5000


def divided(options: Options) -> tuple[Options, Options]:
    """Those for the sites, and those for their map. A role that both have, such as `name`, is for the sites."""
    roles, own = LAYOUTS["street-routing"].roles, LAYOUTS["orienteering"].roles
    of_streets = {role: name for role, name in options.columns.items() if role in roles and role not in own}
    of_sites = {role: name for role, name in options.columns.items() if role not in of_streets}
    streets = Options(
        problem="street-routing",
        columns=of_streets,
        skip_bad_rows=options.skip_bad_rows,
        speed=options.speed,
        minimise="time" if options.times_tours else None,  # so that speed limits count
        **{name: getattr(options, name) for name in OF_THE_MAP},
    )
    unset: dict[str, Any] = dict.fromkeys(OF_THE_MAP)
    return replace(options, columns=of_sites, **unset), streets


def along_streets(problem: Problem, reading: Reading, streets: Problem, of_map: Reading) -> Orienteering:
    """The problem with its legs measured on the `streets`, whose own reading is `of_map`."""
    from routeproof.instances.maps.legs import StreetGraph, StreetLegs  # it loads SciPy

    if not isinstance(problem, Orienteering):
        raise InputError(f"--map does not apply to this problem, which is {kind_of(problem).name}")
    if not isinstance(streets, StreetRouting):
        raise InputError(f"the map {of_map.source} holds no streets")
    _require_places(problem, streets)
    if turn_figures(streets, "cost") or turn_figures(streets, "time"):
        reading.warn("the legs keep to the map's bans on turns, but its costs and times of turns do not count")
    reading.metres = 1 if _has_lengths(streets, reading, of_map) else None
    metres, given = of_map.stated_metres or 1, reading.options.speed
    speed = problem.speed if given is None else speed_of(given, "the speed")
    speed = speed and speed / metres
    if of_map.osm and reading.options.profile is None and speed and speed <= _WALKING:
        reading.warn("the legs follow the roads and the one-way rules for cars; --profile walk takes the footpaths")
    if of_map.speed is not None:  # its costs are times
        streets.speed = of_map.speed
    timed = (reading.options.times_tours or speed is not None) and _is_timed(streets, speed)
    graph = StreetGraph(streets, metres, speed, timed=timed)
    if not len(graph.arc):
        raise InputError("the map has no street that can be both reached and left")
    sites = list(problem.sites.values())
    points = [(own[1], own[0]) if streets.geographic else (own[0], own[1]) for s in sites if (own := s.position)]
    away, spots = graph.nearest(points)
    kept = _near_sites(problem, away.tolist(), streets, reading)
    places = dict(zip(problem.sites, spots, strict=True))
    reading.legs = StreetLegs(graph, {site.id: places[site.id] for site in kept})
    lengths, times = reading.legs.matrices()
    settings = {name: getattr(problem, name) for name in ("depot", "end", "vehicles", "start_time", "name")}
    clock = {"times": times} if timed else {"speed": problem.speed}
    measured = from_sites(kept, problem.budget, distances=lengths, **clock, **settings)
    if streets.geographic:
        set_geographic(measured)
    reading.headlines.append(f"Legs are the {'quickest' if timed else 'shortest'} ways along {of_map.source}.")
    reading.remarks += of_map.notes
    reading.left_out += [f"{of_map.source}, {row}" for row in of_map.left_out]
    reading.warnings += of_map.warnings
    return measured


def _require_places(problem: Orienteering, streets: StreetRouting) -> None:
    if matrix_of(problem) is not None:
        raise InputError("the sites have their own distances, so they cannot take those of a map")
    if len(problem.sites) > _MOST_SITES:
        raise InputError(f"--map measures the legs of up to {_MOST_SITES} sites, not {len(problem.sites)}")
    if not streets.links or any(node.position is None for node in streets.nodes.values()):
        raise InputError("the map does not say where its streets are; --nodes places those of a table")
    if is_geographic(problem) != streets.geographic:
        placed, flat = ("map", "sites") if streets.geographic else ("sites", "map")
        raise InputError(f"there are latitudes and longitudes for the {placed}, but only x and y for the {flat}")


def _has_lengths(streets: StreetRouting, reading: Reading, of_map: Reading) -> bool:
    """Whether the costs are known to be lengths. A table that has no shapes may state more than is drawn."""
    known, options = bool(of_map.stated_metres) or 0.5 < cost_of_a_metre(streets) < 4, reading.options
    if not known and (streets.geographic or of_map.speed) and (options.budget_unit == "m" or options.speed is not None):
        raise InputError("the map's costs are no metres; if they are lengths, say so as in --column 'cost=length (km)'")
    return known


def _is_timed(streets: StreetRouting, speed: Number | None) -> bool:
    """For tours with a clock: whether the streets have their own times. Otherwise one speed is for all."""
    own_times = [link.drive_time is not None for link in streets.links.values()]
    if speed is None and streets.speed is None and not all(own_times):
        raise InputError("the map lacks speeds, so the legs need one, such as --speed 4km/h")
    return any(own_times) or speed is None


def _near_sites(problem: Orienteering, away: Sequence[float], streets: StreetRouting, reading: Reading) -> list[Site]:
    """Name those that are far from every street that a tour can use, and drop the farthest if that is allowed."""
    unit = 1 if streets.geographic else fmean(sample_lengths(streets)) / _STREET or 1
    metres = {label: own / unit for label, own in zip(problem.sites, away, strict=True)}

    def named(site: Site) -> str:
        row = "".join(f"{place}: " for place in reading.rows_of.get(site.id, ()))
        size = f"{metres[site.id]:,.0f} m" if streets.geographic else f"{metres[site.id] * unit:.4g}"
        return f"{row}site {site.name or site.id!r} is {size} from the nearest street"

    lost = [site for site in problem.sites.values() if metres[site.id] > _TOO_FAR]
    needed = [site for site in lost if site.mandatory or site.id in (problem.depot, problem.end)]
    if needed or (lost and not reading.options.drop_unreachable):
        advice = "" if needed else "; --drop-unreachable goes on without such sites"
        advice = "; are their coordinates swapped, or is it another map?" if len(lost) == len(metres) else advice
        raise InputError(f"{listing(list(map(named, needed or lost)), '; ')}{advice}")
    if lost:
        reading.left_out += map(named, lost)
        reading.warn(f"dropped {counted(len(lost), 'site')}: {listing(list(map(named, lost)), '; ', most=3)}")
    if far := [named(site) for site in problem.sites.values() if _FAR < metres[site.id] <= _TOO_FAR]:
        reading.warn(f"a leg ends on the street, and the way from there to a site is not counted: {listing(far, '; ')}")
    return [site for site in problem.sites.values() if metres[site.id] <= _TOO_FAR]
