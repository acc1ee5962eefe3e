"""Streets that no route from the depot can serve: how much they are, the likely cause, and going on without them."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array

from routeproof.instances.errors import InputError, counted, listing
from routeproof.instances.maps.lines import DEFAULT_SNAP
from routeproof.instances.maps.nearness import near_lines
from routeproof.instances.reading import Reading
from routeproof.instances.streets.problem import StreetRouting, release, services
from routeproof.instances.streets.reach import banned_off, cut_off
from routeproof.instances.streets.survey import Survey, percent
from routeproof.instances.streets.validation import unreachable_error
from routeproof.instances.tables.roles import LEVEL_ROLES

_MUCH = 0.05  # a clipped map loses a few streets at its edge; more than this share suggests a misreading
_SNAPS = (1, 2, 3, 5, 10, 20)  # the metres that may be advised


def settle_unreachable(problem: StreetRouting, survey: Survey, reading: Reading) -> None:
    """Drop them if the options say so, and otherwise refuse the problem. An inspection only describes them."""
    lost = cut_off(problem)
    missed = survey.flags(lost)
    share, sizes = survey.share(missed, survey.required), (survey.size[own].sum() for own in (missed, survey.required))
    figures = " of ".join(map(survey.amount, sizes)).replace(" of cost", " of")
    extent = f"{percent(share)} of the streets to serve ({figures}) cannot be reached or left"
    extent = extent if missed.any() else f"{counted(len(lost), 'stop')} cannot be reached or left"
    causes = " ".join(_causes(survey, missed, reading)) if share >= _MUCH or reading.inspecting else ""
    diagnosis = f"{extent}. {causes}".strip()
    diagnosis = diagnosis[0].upper() + diagnosis[1:]
    if reading.inspecting:
        reading.remarks.append(diagnosis)
    elif not reading.options.drop_unreachable:
        raise unreachable_error(problem, lost, f"{diagnosis} `routeproof inspect` draws the pieces.")
    elif len(lost) == len(services(problem)):
        raise InputError(f"nothing can be served from the depot {problem.depot!r}, which is cut off from the map")
    else:
        release(problem, lost)
        reading.lost = lost
        reading.left_out += [f"{item} {cause}" for item, cause in lost.items()]
        reading.dropped = f"{percent(share)} of the streets to serve ({figures})" * bool(missed.any())
        reading.remarks.append(f"The plan and the bound leave out what is unreachable. {diagnosis}")
        examples = listing(list(map(str, lost)), most=3)
        reading.warn(f"left out {len(lost)} that cannot be reached or left: {examples}. {diagnosis}")


def _causes(survey: Survey, missed: NDArray[np.bool_], reading: Reading) -> Iterator[str]:
    """Each that accounts for a fair part of the missed streets, the largest first."""
    problem = survey.problem
    central = survey.main_part()[0]
    banned = survey.flags(banned_off(problem))
    if survey.share(survey.usable(central) & ~banned, missed) > 0.5:
        yield f"The likely cause is the depot, which lies outside the largest connected part, where {central!r} is."
        return
    attached = survey.piece[survey.tail] == survey.piece[survey.index[problem.depot]]
    trapped, by_bans = survey.share(attached & ~banned, missed), survey.share(banned, missed)
    found = [(by_bans, "bans on turns leave no way there and back")] * (by_bans >= 0.2)
    if trapped >= 0.2:
        doubt = f", or {reading.used['oneway']!r} is misread" if "oneway" in reading.used and not reading.osm else ""
        cause = f"one-way streets lead only in or only out, as at the edge of a clipped map{doubt}"
        found.append((trapped, cause))
    if trapped + by_bans <= 0.8:
        cause = _gaps(survey, missed & ~attached, reading) or _why_apart(reading)
        found.append((1 - trapped - by_bans, f"they lie in separate pieces, because {cause}"))
    for share, cause in sorted(found, reverse=True):
        yield f"The likely cause for {percent(share)} of them: {cause}." if found[1:] else f"The likely cause: {cause}."


def _why_apart(reading: Reading) -> str:
    options = reading.options
    causes = ["the map is clipped" if reading.joined else "a street is missing, or a node has two labels"]
    causes += ["lines cross without a shared vertex"] * (reading.joined and not reading.osm)
    if levels := " ".join(f"--column {role}=" for role in LEVEL_ROLES if role in reading.used):
        causes.append(f"lines touch on different levels ({levels} ignores those)")
    causes += ["their links are closed to the profile"] * bool(options.profile or reading.osm)
    return ", or ".join(causes + ["--avoid took their links"] * bool(options.avoid))


def _gaps(survey: Survey, apart: NDArray[np.bool_], reading: Reading) -> str:
    """The narrowest tolerance that would join most of what any would, if that is a fair part of these streets."""
    if not reading.joined or reading.osm:
        return ""
    near = near_lines(
        [node.position or (0, 0) for node in survey.problem.nodes.values()],
        [survey.line(link) for link in survey.links],
        _SNAPS[-1],
    )
    one, other = (piece.astype(np.int32) for piece in (survey.piece[near.point], survey.piece[survey.tail[near.line]]))
    home, gains = survey.piece[survey.index[survey.problem.depot]], {}
    used = DEFAULT_SNAP if reading.options.snap is None else reading.options.snap
    for metres in (used, *(metres for metres in _SNAPS if metres > used)):
        close = near.metres <= metres
        graph = csr_array((np.ones(close.sum()), (one[close], other[close])), (len(survey.piece_sizes),) * 2)
        group = csgraph.connected_components(graph, directed=False)[1]
        gains[metres] = survey.share(group[survey.piece[survey.tail]] == group[home], apart)
    if (most := max(gains.values())) < 0.3 or gains[used] >= 0.3:  # then levels keep them apart, and not gaps
        return ""
    metres = min(metres for metres, gain in gains.items() if gain >= 0.8 * most)
    return (
        f"lines end short of each other, and --snap {metres} would close the gaps to {percent(gains[metres])} of those"
    )
