import re
import runpy
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest

import routeproof as rp
from tests.support.command import routeproof
from tests.support.maps import osm_text, write_block

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_the_python_in_the_docs_gives_valid_results(page):
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    results = [value for value in names.values() if isinstance(value, rp.Result)]
    assert results
    assert all(result.solution is not None for result in results)


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_each_example_ends_with_a_plan(path):
    assert runpy.run_path(str(path))["result"].solution is not None


def test_the_documented_script_runs():
    rp.write(rp.generate_town(20), "town.json")
    Path("job.toml").write_text(blocks(ROOT / "docs" / "command-line.md", "toml")[0])
    assert routeproof("solve", "--config", "job.toml").returncode == 0
    assert rp.check(rp.read("town.json"), rp.read_result("plan.json"))


def test_the_documented_batch_runs():
    rp.write(rp.generate_town(20), "town.json")
    Path("job.toml").write_text(blocks(ROOT / "docs" / "many-machines.md", "toml")[0])
    assert routeproof("batch", "job.toml").returncode == 0
    assert len(list(Path("results").glob("*.json"))) == 4


def test_the_documented_commands_for_tables_and_maps_run():
    pd.DataFrame({"from": ["yard"], "to": ["mill"], "length": [3]}).to_excel("streets.xlsx")
    write_block(Path("town.geojson"))
    Path("sights.csv").write_text("lat,lon,score\n50,4,1\n50.01,4,2")
    Path("rides.csv").write_text("origin,destination\n0,1")
    for line in blocks(ROOT / "docs" / "your-data.md", "sh")[0].splitlines():
        assert routeproof(*line.split()[1:]).returncode == 0
        assert Path(line.split()[-1]).exists()


def test_the_documented_commands_for_map_formats_run():
    Path("town.osm").write_text(osm_text({1: (0, 0), 2: (90, 0)}, {1: ([1, 2], {"highway": "primary"})}))
    gpd.read_file(write_block(Path("m.geojson"))).assign(**{"class": "public"}).to_file("roads.gpkg")
    Path("sights.csv").write_text("lat,lon,score,visit,opens\n50,4,0,0,\n50,4.001,2,30,11:00")
    lines = (
        line
        for page in ("maps.md", "clock.md", "turns.md", "fleets.md", "territories.md", "itineraries.md")
        for line in blocks(ROOT / "docs" / page, "sh")[0].splitlines()
    )
    for line in lines:
        assert routeproof(*line.split()[1:], *["--iterations", "200"] * (" solve " in line)).returncode == 0
        assert Path(line.split()[-1]).exists()


def test_the_documented_result_solves_the_documented_problem():
    problem, sites, rides, result = blocks(ROOT / "docs" / "formats.md", "json")
    Path("rides.json").write_text(rides)
    assert rp.solve(rp.read("rides.json")).objective == 2
    Path("sites.json").write_text(sites)
    assert rp.solve(rp.read("sites.json")).objective == 7
    Path("problem.json").write_text(problem)
    Path("result.json").write_text(result)
    assert rp.check(rp.read("problem.json"), rp.read_result("result.json")) == 5


def test_every_public_name_is_documented():
    assert all(getattr(rp, name).__doc__ for name in rp.__all__)
    text = (ROOT / "docs" / "api.md").read_text()
    assert [name for name in rp.__all__ if f"`{name}" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / (target or page.name)
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]
