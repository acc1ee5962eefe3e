"""`inspect`: how an input is understood, without solving it."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from routeproof._output import pictures, pieces
from routeproof._output.files import PICTURES
from routeproof.instances.errors import InputError, counted, located
from routeproof.instances.files import StrPath, write_bytes, write_text
from routeproof.instances.formats import read_into
from routeproof.instances.kinds import Problem, kind_of
from routeproof.instances.options import Options, ReadKeywords
from routeproof.instances.orienteering.problem import Orienteering
from routeproof.instances.reading import Reading
from routeproof.instances.shuttle.problem import Shuttle
from routeproof.instances.streets.problem import StreetRouting

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from routeproof.instances.streets.survey import Survey


@dataclass(frozen=True, kw_only=True)
class Inspection:
    """What `inspect` found. Printing it gives all of this in words.

    Shares are by length on a map, and otherwise by cost. The figures are 0 for sites and rides.

    Attributes
    ----------
    problem
        The kind of problem.
    messages, warnings
        What `read` would note, and what it would warn of.
    columns, ignored
        The column that has each role, and those that have none.
    streets, kilometres
        All that can be driven, whether it is to be served or not. Without latitudes there are no kilometres.
    oneway_share
        Of all streets.
    pieces
        The parts that no street joins to each other.
    unreachable_share
        Of the streets to serve, those that a route from the depot cannot reach or cannot leave.
    dead_ends
        The nodes that only one street touches.
    """

    problem: str
    messages: tuple[str, ...]
    warnings: tuple[str, ...]
    columns: Mapping[str, str] = field(hash=False)
    ignored: tuple[str, ...]
    streets: int = 0
    kilometres: float | None = None
    oneway_share: float = 0.0
    pieces: int = 0
    unreachable_share: float = 0.0
    dead_ends: tuple[Hashable, ...] = field(default=(), repr=False)
    _subject: "Survey | Problem" = field(repr=False, compare=False)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the pieces, the dead ends and the unreachable streets on `ax`, or in a new figure. Return the axes."""
        if isinstance(self._subject, Problem):
            return pictures.plot(self._subject, ax=ax)
        return pieces.draw(self._subject, ax)

    def export(self, path: StrPath) -> None:
        """Save that picture as .png, .svg or .pdf, or what it shows as .geojson, to mend the map in a GIS."""
        require_drawable(path)
        if (suffix := Path(path).suffix.lower()) in PICTURES:
            write_bytes(path, pictures.picture_bytes(lambda ax: self.plot(ax=ax), suffix[1:]))
            return
        with located(path):
            if isinstance(self._subject, Problem):
                raise InputError("only streets have pieces to save as GeoJSON")
            text = pieces.geojson_text(self._subject)
        write_text(path, text)

    def __str__(self) -> str:
        return "\n".join([*self.messages, *(f"warning: {warning}" for warning in self.warnings)])


def inspect(source: Any, **options: Unpack[ReadKeywords]) -> Inspection:
    """Say how `read` understands an input with these options, even where it would refuse streets as unreachable.

    Raises
    ------
    InputError
        If the input is malformed or ambiguous.
    """
    reading = Reading(Options.of(options), inspecting=True, quiet=True)
    problem = read_into(reading, source)
    if isinstance(problem, StreetRouting):
        figures = _figures(problem, reading)
    else:
        reading.remarks.append(_size(problem))
        figures = {"_subject": problem}
    return Inspection(
        problem=kind_of(problem).name,
        messages=tuple(reading.notes),
        warnings=tuple(reading.warnings),
        columns=reading.used,
        ignored=tuple(reading.ignored),
        **figures,
    )


def require_drawable(path: StrPath) -> None:
    with located(path):
        if (suffix := Path(path).suffix.lower()) not in (*PICTURES, ".geojson"):
            raise InputError(f"the extension must be one of {', '.join(PICTURES)}, .geojson")
        if suffix in PICTURES:
            pictures.require_matplotlib()


def _figures(problem: StreetRouting, reading: Reading) -> dict[str, Any]:
    from routeproof.instances.streets.survey import Survey

    survey = Survey(problem, reading)
    dead_ends = tuple(survey.labels[index] for index in survey.dead_ends().tolist())
    reading.remarks.append(survey.details())
    return {
        "streets": len(survey.links),
        "kilometres": float(survey.size.sum()) / 1000 if survey.in_metres else None,
        "oneway_share": survey.share(survey.oneway),
        "pieces": len(survey.piece_sizes),
        "unreachable_share": survey.share(~survey.usable(problem.depot), survey.required),
        "dead_ends": dead_ends,
        "_subject": survey,
    }


def _size(problem: Orienteering | Shuttle) -> str:
    if isinstance(problem, Orienteering):
        return f"It has {counted(len(problem.sites), 'site')}."
    return f"It has {counted(len(problem.requests), 'ride')} on a line of {counted(len(problem.stations), 'station')}."
