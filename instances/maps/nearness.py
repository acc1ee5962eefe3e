"""Which points lie near which lines."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from routeproof.instances.earth import EARTH_RADIUS
from routeproof.instances.streets.parts import Position

_BATCH = 5000  # segments at a time, since a long one may have every point near its middle
_METRES_A_DEGREE = np.radians(EARTH_RADIUS)


class Nearness(NamedTuple):
    """One entry for each point and each segment near it, the nearest first.

    `at` is the index of the segment's start in its line, plus the fraction of it up to the nearest place.
    """

    metres: NDArray[np.float64]
    point: NDArray[np.int64]
    line: NDArray[np.int64]
    at: NDArray[np.float64]


def in_space(points: Sequence[Position] | NDArray[np.float64]) -> NDArray[np.float64]:
    """From (longitude, latitude) to metres from the Earth's centre, where no meridian is special."""
    east, north = np.radians(np.reshape(points, (-1, 2))).T
    space = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    return np.asarray(EARTH_RADIUS * space)


def near_pairs(points: Sequence[Position], metres: float) -> list[tuple[int, int]]:
    """The pairs of points that are at most so far apart, the nearest first."""
    space = in_space(points)
    pairs = cKDTree(space).query_pairs(metres, output_type="ndarray")
    apart = np.linalg.norm(space[pairs[:, 0]] - space[pairs[:, 1]], axis=1)
    return [(one, other) for one, other in pairs[np.lexsort((*pairs.T, apart))].tolist()]


def near_lines(points: Sequence[Position], lines: Sequence[Sequence[Position]], metres: float) -> Nearness:
    """A k-d tree finds the points around each segment's middle. Those are then measured in a plane at the point."""
    own, vertices = np.array(points, np.float64), np.array(list(chain.from_iterable(lines)), np.float64)
    sizes = np.array(list(map(len, lines)))
    line = np.repeat(np.arange(len(lines)), sizes)
    starts, space, tree = np.flatnonzero(line[:-1] == line[1:]), in_space(vertices), cKDTree(in_space(own))
    found = []
    for batch in np.array_split(starts, len(starts) // _BATCH + 1):
        radii = 0.51 * np.linalg.norm(space[batch + 1] - space[batch], axis=1) + metres
        around = tree.query_ball_point((space[batch] + space[batch + 1]) / 2, radii)
        start = np.repeat(batch, list(map(len, around)))
        point = np.fromiter(chain.from_iterable(around), np.int64, len(start))
        away, fraction = _to_segments(own[point], vertices[start], vertices[start + 1])
        found.append([column[away <= metres] for column in (away, point, start, fraction)])
    away, point, start, fraction = (np.concatenate(column) for column in zip(*found, strict=True))
    order, index = np.lexsort((start, point, away)), start - (np.cumsum(sizes) - sizes)[line[start]]
    return Nearness(away[order], point[order], line[start][order], (index + fraction)[order])


def _to_segments(
    points: NDArray[np.float64], starts: NDArray[np.float64], ends: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The metres from each point to its segment, and the fraction of the segment up to the nearest place."""
    scale = _METRES_A_DEGREE * np.column_stack([np.cos(np.radians(points[:, 1])), np.ones(len(points))])
    offset, along = (scale * (step - 360 * np.round(step / 360)) for step in (points - starts, ends - starts))
    return _from_origin(offset, along)


def _to_plane_segments(
    points: NDArray[np.float64], starts: NDArray[np.float64], ends: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    return _from_origin(points - starts, ends - starts)


def _from_origin(
    offset: NDArray[np.float64], along: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    fraction = np.clip((offset * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-18), 0, 1)
    return np.linalg.norm(offset - fraction[:, None] * along, axis=1), fraction


def nearest_on_lines(points: Sequence[Position], lines: Sequence[Sequence[Position]], *, geographic: bool) -> Nearness:
    """One entry for each point, in their order, however far it is from every line. On a plane it has no unit."""
    vertices = np.array(list(chain.from_iterable(lines)), np.float64)
    sizes = np.array(list(map(len, lines)))
    line = np.repeat(np.arange(len(lines)), sizes)
    starts, found = np.flatnonzero(line[:-1] == line[1:]), []
    place, measure = (in_space, _to_segments) if geographic else (np.asarray, _to_plane_segments)
    space = place(vertices)
    radii = 0.51 * np.linalg.norm(space[starts + 1] - space[starts], axis=1)
    tree = cKDTree((space[starts] + space[starts + 1]) / 2)
    for point, own in zip(points, place(np.array(points, np.float64)), strict=True):
        near = starts[tree.query_ball_point(own, 1.01 * tree.query(own)[0] + radii.max(), return_sorted=True)]
        away, fraction = measure(np.tile(point, (len(near), 1)), vertices[near], vertices[near + 1])
        found.append((away.min(), near[away.argmin()], fraction[away.argmin()]))
    away, start, fraction = map(np.array, zip(*found, strict=True))
    return Nearness(
        away, np.arange(len(points)), line[start], start - (np.cumsum(sizes) - sizes)[line[start]] + fraction
    )
