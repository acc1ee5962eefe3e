"""Two rows that are the two directions of one street, as OSMnx exports them."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import cast

from routeproof.instances.errors import counted, listing
from routeproof.instances.reading import Reading
from routeproof.instances.streets.keywords import Sides
from routeproof.instances.tables.roles import plain
from routeproof.instances.tables.street import Street
from routeproof.instances.tables.table import Table


def paired_arcs(arcs: Sequence[Street], reading: Reading, *, oneway: bool) -> list[Street]:
    """In a directed graph, two arcs that mirror each other are one two-way street, unless either is marked one-way.

    With `oneway`, all the others are one-way.
    """
    return _with_pairs_merged([arc._replace(oneway=arc.oneway or oneway) for arc in arcs], list(_pairs(arcs)), reading)


def paired_rows(rows: Sequence[Street], table: Table) -> list[Street]:
    """Two mirrored two-way rows may also be two parallel streets, so it takes more to make them one.

    The table must have OSMnx's columns, or say which rows are one-way and have a mirror for all the others.
    """
    names, reading = {plain(name) for name in table.sheet.header}, table.reading
    exported = (names >= {"u", "v"} and bool(names & {"key", "oneway"})) or "reversed" in names or "osmid" in names
    pairs = [] if reading.options.legacy else list(_pairs(rows))
    if exported and not reading.options.legacy:
        _warn_of_unequal_directions(rows, pairs, table)
    if not pairs:
        return list(rows)
    if not exported:
        if len(pairs) < 2 or 2 * len(pairs) < sum(not row.oneway for row in rows):
            return list(rows)
        if "oneway" not in table and not rows[0].shape:
            reading.warn(
                "every street is listed in both directions, and so is served twice; "
                "with a column 'oneway' that says no, each such pair is one street"
            )
            return list(rows)
    reading.remarks.append(f"{counted(len(pairs), 'pair')} of mirrored rows became one two-way street each.")
    return _with_pairs_merged(rows, pairs, reading)


def _warn_of_unequal_directions(rows: Sequence[Street], pairs: Sequence[tuple[int, int]], table: Table) -> None:
    paired = {index for pair in pairs for index in pair}
    single = [row for index, row in enumerate(rows) if index not in paired and row.source and not row.oneway]
    ways = {(row.start, row.end, row.source) for row in single if row.start != row.end}
    twice = sum((b, a, way) in ways for a, b, way in ways) // 2
    # An undirected export has a few such pairs, where one way makes a ring.
    if twice and "reversed" in map(plain, table.sheet.header) and (pairs or 4 * twice > len(ways)):
        table.reading.warn(
            f"the two rows of {counted(twice, 'street')} differ in cost, demand, cluster or shape, so each is "
            "a two-way street of its own; mark both as one-way if each is one direction"
        )


def _with_pairs_merged(rows: Sequence[Street], pairs: Sequence[tuple[int, int]], reading: Reading) -> list[Street]:
    both = ((rows[first], rows[second]) for first, second in pairs)
    if uneven := [
        repr(a.id)
        for a, b in both
        if not all(math.isclose(v, b.figures.get(k, v), rel_tol=0.01) for k, v in a.figures.items())
    ]:
        reading.warn(
            f"the two directions of these streets differ in their times, and the stricter count: {listing(uneven)}"
        )
    if parted := [repr(rows[a].id) for a, b in pairs if len({rows[a].current, rows[b].current} - {None}) > 1]:
        reading.warn(
            f"the two directions of these streets name different routes, and the first counts: {listing(parted)}"
        )
    streets = list[Street | None](rows)
    for first, second in pairs:
        streets[first], streets[second] = _merged(rows[first], rows[second]), None
    return [street for street in streets if street is not None]


def _pairs(streets: Sequence[Street]) -> Iterator[tuple[int, int]]:
    """The positions of two-way streets that mirror each other, each in one pair."""
    single = defaultdict[tuple[Hashable, Hashable], list[int]](list)
    for index, street in enumerate(streets):
        if not street.oneway:
            opposite = single.get((street.end, street.start), [])
            if (twin := next((other for other in opposite if _mirrors(streets[other], street)), None)) is None:
                single[street.start, street.end].append(index)
            else:
                opposite.remove(twin)
                yield twin, index


def _merged(first: Street, second: Street) -> Street:
    """Where the two differ, it has the stricter figures."""
    figures = {**first.figures, **second.figures}
    for name in first.figures.keys() & second.figures.keys():
        figures[name] = (min if name in ("speed", "latest") else max)(first.figures[name], second.figures[name])
    required, demand = first.required or second.required, max(first.demand, second.demand)
    cluster = first.cluster if first.required else second.cluster
    # The kerbs of the second are named as seen from its own start.
    kerbs = {first.sides, {"left": "right", "right": "left"}.get(second.sides, second.sides)} - {"once"}
    merged = first._replace(oneway=False, required=required, demand=demand, cluster=cluster, figures=figures)
    merged = merged._replace(
        current=second.current if first.current is None else first.current, rows=first.rows + second.rows
    )
    if second.vehicles is not None:
        merged = merged._replace(
            vehicles=tuple(n for n in second.vehicles if first.vehicles is None or n in first.vehicles)
        )
    return merged._replace(sides=cast(Sides, "both" if len(kerbs) > 1 else min(kerbs, default="once")))


def _mirrors(one: Street, other: Street) -> bool:
    if one.source != other.source or "reverse_cost" in {**one.figures, **other.figures}:
        return False
    if (
        one.required
        and other.required
        and (one.cluster != other.cluster or not math.isclose(one.demand, other.demand, rel_tol=1e-4))
    ):
        return False
    placed = bool(one.shape and other.shape)
    same_cost = math.isclose(one.cost, other.cost, rel_tol=1e-9, abs_tol=2e-3 * (placed or bool(one.source)))
    return same_cost and (not placed or _same_line(one, other))


def _same_line(one: Street, other: Street) -> bool:
    points = zip(one.shape, other.shape[::-1], strict=False)
    return len(one.shape) == len(other.shape) and all(math.dist(*pair) < 1e-6 for pair in points)
