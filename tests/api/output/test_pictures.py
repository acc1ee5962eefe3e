import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import routeproof as rp
from routeproof._output.layout import positions


@pytest.fixture
def ax():
    return Figure().subplots()


def part(ax, gid):
    return [collection for collection in ax.collections if collection.get_gid() == gid]


def test_routes_have_arrows_along_the_way_and_dashed_deadheading(ax):
    problem = rp.StreetRouting("a", name="$lane^")
    problem.add_arc("a", "b", 10, 1)
    problem.add_arc("b", "c", 10)
    problem.add_arc("c", "a", 10)
    for label, position in {"a": (0, 0), "b": (10, 0), "c": (5, 8)}.items():
        problem.add_node(label, position=position)
    assert rp.plot(problem, rp.solve(problem), ax=ax) is ax
    (dashed,), (arrows,) = part(ax, "deadheading"), part(ax, "arrows")
    assert len(dashed.get_segments()) == 2
    assert dashed.get_linestyle()[0][1]
    tip, *base = arrows.get_paths()[0].vertices[:3]
    assert tip[1] == 0
    assert tip[0] > 5 > base[0][0]
    ax.figure.canvas.draw()


def test_sites_are_sized_by_score(ax):
    problem = rp.generate_sites(30)
    rp.plot(problem, rp.solve(problem, iterations=100), ax=ax)
    scores = [site.score for site in problem.sites.values()]
    stops = part(ax, "stops")[0]
    size_at = dict(zip(map(tuple, stops.get_offsets().tolist()), stops.get_sizes(), strict=True))
    sizes = [size_at[tuple(site.position)] for site in problem.sites.values()]
    assert np.corrcoef(sizes, scores)[0, 1] == pytest.approx(1)


def test_a_shuttle_shows_each_stop_and_its_load(ax):
    problem = rp.Shuttle(4, 4)
    problem.add_request(0, 3, 1)
    problem.add_request(1, 3, 3)
    rp.plot(problem, rp.solve(problem), ax=ax)
    assert part(ax, "stops")[0].get_offsets()[:, 0].tolist() == [0, 1, 3]
    heights = next(c for c in ax.collections if c.get_label() == "Vehicle 1").get_segments()[0][:, 1]
    assert (4 * heights / heights.max()).tolist() == pytest.approx([0, 1, 1, 4, 4, 0])


def test_each_cluster_has_its_colour(ax):
    town = rp.generate_town(60, stops=3)
    with pytest.raises(rp.InputError, match="no clusters"):
        rp.plot_clusters(town, ax=ax)
    town = rp.make_clusters(town, 5)
    lines = [c for c in rp.plot_clusters(town, ax=ax).collections[1:] if hasattr(c, "get_segments")]
    assert [len(c.get_segments()) for c in lines] == [len(cluster.links) for cluster in town.clusters.values()]
    assert len({tuple(c.get_color()[0]) for c in lines}) == len(lines)


def test_progress_ends_at_the_result_even_when_read_back(ax, town, tmp_path):
    result = rp.solve(town, iterations=3000)
    result.write(tmp_path / "r.json")
    lines = {
        line.get_label(): line.get_ydata()
        for line in rp.plot_progress(rp.read_result(tmp_path / "r.json"), ax=ax).lines
    }
    assert lines["objective"][0] > lines["objective"][-1] == result.objective
    assert lines["bound"][0] <= lines["bound"][-1] == result.bound


@pytest.mark.parametrize("count", [1, 2, 12, 400])
def test_a_problem_without_positions_is_laid_out_by_its_distances(count, ax):
    points = np.random.default_rng(0).random((count, 2))
    problem = rp.Orienteering([1] * count, 1, distances=np.linalg.norm(points[:, None] - points, axis=2))
    placed = positions(problem)
    ratios = [
        math.dist(placed[0], placed[s]) / problem.distance(0, s)
        for s in range(1, count)
        if problem.distance(0, s) > 0.3
    ]
    assert max(ratios, default=1) < 1.4 * min(ratios, default=1)
    assert "not a map" in rp.plot(problem, ax=ax).get_title("left")
