"""The HTML report in a real browser."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

import routeproof as rp
from tests.support.maps import write_block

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
    assert set(page.locator(".served title").all_text_contents()) == set(NAMES)
    assert f"{result.objective:g}" in page.inner_text("#summary")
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
