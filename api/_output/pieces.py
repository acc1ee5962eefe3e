"""The pieces and the dead ends of a street network, as a picture or as GeoJSON."""

import json
from collections import defaultdict
from typing import TYPE_CHECKING, Any

from routeproof._output import pictures
from routeproof._output.colours import colour
from routeproof._output.navigation import feature_collection, geometry_of
from routeproof._output.scene import Line, on_earth, on_paper
from routeproof.instances.documents import label_to_json
from routeproof.instances.errors import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from routeproof.instances.streets.survey import Survey

_MAIN, _TRAPPED = "#7d8794", "#d02b2b"
_OTHERS = (0, 1, 2, 4, 6, 7, 8, 12)  # the colours that cannot be mistaken for those two
_MOST_NAMED = 5


def draw(survey: "Survey", ax: "Axes | None") -> "Axes":
    """The depot's piece is grey, but red where one-way streets cut it off. Each other piece has a colour."""
    problem = survey.problem
    scene, ax = on_paper(problem, []), pictures.new_axes(ax)
    width, home = pictures.draw_ground(ax, scene), int(survey.piece[survey.index[problem.depot]])
    usable, groups = survey.usable(problem.depot), defaultdict[int, list[Line]](list)
    for link, piece, drivable in zip(survey.links, survey.piece[survey.tail].tolist(), usable.tolist(), strict=True):
        groups[-1 if drivable else piece].append(scene.streets[link.id])
    label = f"Reachable: {survey.amount(survey.size[usable].sum())}"
    pictures.add_lines(ax, groups.pop(-1, []), _MAIN, 0.6 * width, label=label, zorder=2, gid="reachable")
    if trapped := groups.pop(home, []):
        label = f"One way in or out: {survey.amount(survey.piece_sizes[home] - survey.size[usable].sum())}"
        pictures.add_lines(ax, trapped, _TRAPPED, 1.3 * width, label=label, zorder=3, gid="trapped")
    shades = defaultdict[str, list[Line]](list)
    for rank, piece in enumerate(sorted(groups)):
        shade = colour(_OTHERS[rank % len(_OTHERS)])
        if rank < _MOST_NAMED:
            label = f"Piece {piece + 1}: {survey.amount(survey.piece_sizes[piece])}"
            pictures.add_lines(ax, groups[piece], shade, 1.3 * width, label=label, zorder=3, gid=f"piece-{piece + 1}")
        else:
            shades[shade] += groups[piece]
    for shade, lines in shades.items():
        pictures.add_lines(ax, lines, shade, 1.3 * width, zorder=3)
    if ends := [scene.places[survey.labels[index]] for index in survey.dead_ends().tolist()]:
        (xs, ys), label = zip(*ends, strict=True), counted(len(ends), "dead end")
        ax.scatter(xs, ys, max(0.7, 1.5 * width**2), "black", linewidths=0, label=label, zorder=4, gid="dead-ends")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    outcome = f"{counted(len(survey.links), 'street')} in {counted(len(survey.piece_sizes), 'piece')}"
    pictures.entitle(ax, problem.name or "Streets", outcome, scene.remark)
    return ax


def geojson_text(survey: "Survey") -> str:
    """A line for each street, which runs the way that it may be driven, and a point for each dead end."""
    scene, pieces = on_earth(survey.problem, []), (survey.piece + 1).tolist()
    features: list[tuple[dict[str, Any], Line]] = [
        (
            {"id": label_to_json(link.id), "name": link.name, "oneway": link.oneway, "required": link.required}
            | {"piece": pieces[survey.index[link.start]], "reachable": reachable},
            scene.streets[link.id],
        )
        for link, reachable in zip(survey.links, survey.usable(survey.problem.depot).tolist(), strict=True)
    ]
    for index in survey.dead_ends().tolist():
        label = survey.labels[index]
        features.append(({"id": label_to_json(label), "piece": pieces[index], "dead_end": True}, [scene.places[label]]))
    return feature_collection(
        json.dumps({"type": "Feature", "properties": properties, "geometry": geometry_of(line)})
        for properties, line in features
    )
