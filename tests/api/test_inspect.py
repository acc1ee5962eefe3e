"""What is said about a map: by `inspect`, and when much of it is unreachable."""

import json

import pytest
from matplotlib.figure import Figure

import routeproof as rp
from tests.support.command import routeproof
from tests.support.maps import at, street, write_map

BLOCK = (
    street((0, 0), (400, 0), name="Long Row"),
    street((400, 0), (400, 300)),
    street((400, 300), (0, 0), oneway="yes"),
)


@pytest.fixture
def broken(tmp_path):
    """1,200 m of block, a one-way trap of 200 m, and 600 m that end 3 m short."""
    return write_map(
        tmp_path / "m.geojson", *BLOCK, street((0, 0), (-200, 0), oneway="yes", lanes=2), street((403, 0), (1003, 0))
    )


def test_the_figures_are_those_of_the_map(broken):
    found = rp.inspect(broken)
    assert (found.problem, found.streets, found.pieces, len(found.dead_ends)) == ("street-routing", 5, 2, 3)
    assert (found.kilometres, found.oneway_share, found.unreachable_share) == pytest.approx((2, 0.35, 0.4), abs=1e-3)
    assert (found.columns, found.ignored) == ({"oneway": "oneway", "name": "name"}, ("lanes",))
    assert "5 streets (2.0 km), 35.0% one-way, in 2 pieces" in str(found)


def test_the_share_and_the_likely_causes_come_before_the_advice_to_drop(broken):
    with pytest.raises(
        rp.InputError, match=r"(?s)40.0% of the streets.*--snap 5 .*one-way streets.*--drop-unreachable"
    ):
        rp.read(broken)
    assert rp.inspect(broken, snap=5).unreachable_share == pytest.approx(0.1, abs=1e-3)
    with pytest.raises(rp.InputError, match="The likely cause is the depot"):
        rp.read(broken, depot=at(1003, 0)[::-1])


def test_levels_are_named_as_the_cause_where_snapping_would_not_help(tmp_path):
    crossing = street((0, 0), (50, 0), (99, 0)), street((50, -50), (50, 0), (50, 50), bridge="yes")
    with pytest.raises(rp.InputError, match="--column bridge= ignores"):
        rp.read(write_map(tmp_path / "m", *crossing))
    assert rp.inspect(tmp_path / "m", columns={"bridge": ""}).pieces == 1


def test_the_share_is_repeated_beside_the_result(broken, tmp_path):
    outputs = (f"--output=r.{suffix}" for suffix in ("json", "html", "svg"))
    done = routeproof("solve", broken, "--drop-unreachable", *outputs, cwd=tmp_path)
    share = "40.0% of the streets to serve (800 m of 2.0 km)"
    assert all(share in text for text in (done.stdout, *(path.read_text() for path in tmp_path.glob("r.*"))))


def test_the_picture_shows_the_pieces_and_the_dead_ends(broken):
    ax = rp.inspect(broken).plot(ax=Figure().subplots())
    drawn = {item.get_gid(): item for item in ax.collections}
    assert [len(drawn[gid].get_segments()) for gid in ("reachable", "trapped", "piece-2")] == [3, 1, 1]
    assert len(drawn["dead-ends"].get_offsets()) == 3


def test_the_command_prints_and_draws_without_solving(broken, tmp_path):
    done = routeproof("inspect", broken, "--serve=name=Long Row", "--output=p.png", "--output=p.geojson", cwd=tmp_path)
    assert (done.returncode, "To be served: 1 (400 m)" in done.stdout, "objective" in done.stderr) == (0, True, False)
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    features = [feature["properties"] for feature in json.loads((tmp_path / "p.geojson").read_text())["features"]]
    assert [(f["piece"], f.get("reachable")) for f in features[2:6]] == [(1, True), (1, False), (2, False), (1, None)]
    for output in (broken, "p.gpx"):
        assert routeproof("inspect", broken, "--output", output, cwd=tmp_path).returncode == 2


def test_tables_and_benchmark_files_need_no_budget_or_capacity(tmp_path, samples):
    (tmp_path / "s.csv").write_text("x,y,score,note\n0,0,1,a\n1,1,2,b")
    (tmp_path / "r.csv").write_text("origin,destination\n1,4")
    assert "It has 2 sites" in str(rp.inspect(tmp_path / "s.csv"))
    assert "It has 1 ride" in str(rp.inspect(tmp_path / "r.csv"))
    found = rp.inspect(samples / "hamlet-english.dat")
    assert (found.streets, found.kilometres) == (len(rp.read(samples / "hamlet-english.dat").links), None)


def test_a_result_records_the_options_for_maps_and_a_script_takes_them(broken, tmp_path):
    script = 'instance = "m.geojson"\noutput = "r.json"\nsnap = "5m"\navoid = "lanes=2"\n[serve]\nname = ["Long Row"]'
    (tmp_path / "job.toml").write_text(script)
    assert routeproof("solve", "--config", "job.toml", cwd=tmp_path).returncode == 0
    options = {"serve": {"name": ["Long Row"]}, "avoid": {"lanes": ["2"]}, "snap": 5}
    assert rp.read_result(tmp_path / "r.json").options == options
    assert routeproof("check", "m.geojson", "r.json", cwd=tmp_path).returncode == 0
