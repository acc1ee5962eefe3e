"""The HTML report in a real browser."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

import routeproof as rp
from tests.support.maps import street, write_block, write_map

NAMES = ("<script>alert(1)</script>", "</title><img src=x onerror=alert(2)>", "A & B", "$map")


@pytest.fixture
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if program is None and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


def test_the_report_works_offline_and_keeps_text_as_text(browser, tmp_path):
    problem = rp.read(write_block(tmp_path / "m.geojson", NAMES), capacity=250, columns={"oneway": ""})
    problem.name, path = NAMES[0], tmp_path / "r.html"
    result = rp.solve(problem)
    rp.export(problem, result, path)
    page, events = browser.new_context(offline=True).new_page(), []
    page.on("request", lambda request: events.append(request.url))
    for event in ("dialog", "pageerror", "console"):
        page.on(event, lambda item: events.append(item))
    page.goto(path.as_uri())

    assert page.inner_text("h1") == NAMES[0]
    assert set(page.evaluate("plan.titles")) == set(NAMES)
    assert f"{result.objective:.0f} m" in page.inner_text("#summary")
    assert page.locator("#routes tbody tr").count() == len(result.solution.routes) == 3
    assert page.locator("#chart polyline").count() == 2
    assert page.get_attribute("#route-0 .arrows", "d")

    def box():
        return page.locator(".streets").bounding_box()

    first = box()
    page.click("#zoom-in")
    assert box()["width"] == pytest.approx(1.6 * first["width"], rel=0.02)
    page.click("#zoom-reset")
    page.mouse.move(300, 300)
    page.mouse.down()
    page.mouse.move(350, 300)
    page.mouse.up()
    assert box()["x"] == pytest.approx(first["x"] + 50, abs=1)
    page.dispatch_event("#map", "wheel", {"deltaY": -100})
    assert box()["width"] > 1.2 * first["width"]

    page.uncheck("[data-route='0']")
    assert [page.is_visible(f"#route-{index}") for index in (0, 1)] == [False, True]
    page.uncheck("#all")
    assert not page.is_visible("#route-1")
    assert events == [path.as_uri()]


def test_each_vehicle_has_printable_sheets_with_their_own_maps(browser, tmp_path):
    town = rp.generate_town(80, capacity=3500)
    result = rp.solve(town, method="lns", iterations=2000, workers=1)
    rp.export(town, result, path := tmp_path / "r.html")
    page, lines = browser.new_page(), [line.instruction for line in rp.directions(town, result) if line.route == 2]
    page.goto(path.as_uri())
    assert page.locator("#directions details").count() == len(result.solution.routes)
    own = page.locator("#directions details").nth(1)
    own.locator("summary").click()
    assert own.locator("td:nth-child(2)").all_text_contents() == lines
    sheets = own.locator(".sheet")
    for sheet in sheets.all()[1:]:
        assert sheet.locator(".number text").all_text_contents() == sheet.locator("td:first-child").all_text_contents()
        frame, route = sheet.locator("svg").bounding_box(), sheet.locator("svg > .served").bounding_box()
        assert frame["x"] <= route["x"] <= route["x"] + route["width"] <= frame["x"] + frame["width"]
    page.evaluate("window.print = () => {}")
    own.locator(".print").click()
    assert page.pdf(format="A4").count(b"/Type /Page\n") == sheets.count() > 2
    assert page.pdf(format="A4").count(b"/Type /Page\n") > page.locator(".sheet").count()


@pytest.fixture
def estate(tmp_path):
    """A ring of 2 km that two routes share badly, and a street that cannot be reached."""
    corners = (0, 0), (500, 0), (500, 500), (0, 500), (0, 0)
    ring = (street(*corners[at : at + 2], name=f"Side {at}", Route="AB"[at % 2]) for at in range(4))
    path = write_map(tmp_path / "m.geojson", *ring, street((200, 250), (300, 250), name="Island", Route="A"))
    with pytest.warns(rp.InputWarning, match="left out"):
        problem = rp.read(path, columns={"current": "Route"}, drop_unreachable=True, speed="18km/h", start_time="06:00")
    return problem, rp.solve(problem)


@pytest.mark.parametrize("width", [1280, 375], ids=["desk", "phone"])
def test_a_planner_reads_points_steps_and_compares(browser, estate, width, tmp_path):
    rp.export(*estate, path := tmp_path / "r.html")
    page, errors = browser.new_page(viewport={"width": width, "height": 900}), []
    page.on("pageerror", errors.append)
    page.goto(path.as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert all(words in page.inner_text("#summary") for words in ("2.0 km", "7 min"))
    assert "The new plan saves 2.0 km, or 50%" in page.inner_text("body")
    assert "proved to be the best" in page.inner_text("#gap")

    page.locator("#map").scroll_into_view_if_needed()
    ring, (number, unit) = page.locator("#route-0 .served").bounding_box(), page.inner_text("#scale").split()
    assert unit == "m"
    assert page.locator("#scale").bounding_box()["width"] == pytest.approx(ring["width"] * int(number) / 500, rel=0.05)
    page.mouse.move(ring["x"] + ring["width"] - 2, ring["y"] + ring["height"] / 2)
    assert all(words in page.inner_text("#hint") for words in ("Side 1", "06:0", "Route 1", "today: B"))
    page.mouse.move(ring["x"] + ring["width"] / 2, ring["y"] + ring["height"] / 2)
    assert all(words in page.inner_text("#hint") for words in ("Left out", "Island"))

    page.click("[data-view=before]")
    assert (page.locator("#before path").count(), page.is_visible("#before"), page.is_visible("#after")) == (
        2,
        True,
        False,
    )
    page.select_option("#stepped", "0")
    for number, step in enumerate(estate[1].solution.routes[0].steps, 1):
        assert page.inner_text("#now").startswith(f"Step {number} of 4: {estate[0].links[step.link].name}")
        page.click("#onward")
    assert errors == []


def test_a_notebook_shows_the_report_in_a_frame_of_its_own(browser, estate):
    page = browser.new_page()
    page.set_content(f"<h1>Notebook</h1>{rp.report(*estate)._repr_html_()}" * 2)
    assert page.locator("h1").count() == 2
    for frame in page.frames[1:]:
        assert frame.inner_text("#scale").endswith(" m")
