"""Units, rounding and colours, as a planner sees them."""

import itertools
import math

import pytest

import routeproof as rp
from routeproof._output.colours import colours_for, difference, palette
from routeproof._output.summary import gap_sentence
from routeproof._output.units import Units, hours_text, length_text, number_text, share_text


@pytest.mark.parametrize(
    ("write", "value", "text"),
    [
        (length_text, 343_640.79, "343.6 km"),
        (length_text, 999.7, "1.0 km"),
        (length_text, 420.2, "420 m"),
        (length_text, 2_247_568, "2,248 km"),
        (hours_text, 3 * 3600 + 59 * 60 + 45, "4 h 00 min"),
        (hours_text, 610, "10 min"),
        (hours_text, 12.34, "12 s"),
        (share_text, 0.01664, "1.7%"),
        (share_text, 1e-7, "under 0.01%"),
        (share_text, 1.234, "120%"),
    ],
)
def test_a_figure_is_rounded_as_it_is_said(write, value, text):
    assert write(value) == text


@pytest.mark.parametrize(
    ("write", "value", "below", "above"),
    [
        (length_text, 1260, "1.2 km", "1.3 km"),
        (length_text, 999.5, "999 m", "1.0 km"),
        (length_text, 0.3 * 1000 + 0.1 * 12_000, "1.5 km", "1.5 km"),
        (hours_text, 100, "1 min", "2 min"),
        (hours_text, 59.6, "59 s", "1 min"),
        (share_text, 0.144, "14%", "15%"),
        (share_text, 0.07, "7%", "7%"),
        (number_text, 12.3456, "12.34", "12.35"),
        (number_text, 1234.5, "1,234", "1,235"),
    ],
)
def test_a_bound_is_rounded_to_the_side_on_which_it_stays_true(write, value, below, above):
    assert (write(value, math.floor), write(value, math.ceil)) == (below, above)


@pytest.mark.parametrize(("options", "verb"), [({}, "drive"), ({"fixed_cost": 5}, "cost")])
def test_the_bound_is_called_a_distance_only_if_nothing_else_has_a_cost(options, verb, tmp_path):
    (path := tmp_path / "t.csv").write_text("from,to,length_m\na,b,700\n")
    result = rp.Result(problem="street-routing", name="", status="feasible", objective=1400, bound=1290, gap=0.0781)
    sentence = f"No plan can {verb} less than 1.2 km, so a better one could save at most 110 m, or 7.9%."
    assert gap_sentence(rp.read(path, **options), result) == sentence


@pytest.mark.parametrize(
    ("header", "cost", "load"),
    [
        ("length (km),demand (kg)", "1,500 km", "1.5 t"),
        ("length_m,demand (t)", "1.5 km", "1,500.0 t"),
        ("cost,demand (m3)", "1,500", "1,500 m³"),
        ("cost,demand", "1,500", "1,500"),
    ],
)
def test_a_unit_is_shown_only_where_the_input_tells_it(header, cost, load, tmp_path):
    (path := tmp_path / "t.csv").write_text(f"from,to,{header}\na,b,7,3\n")
    units = Units(rp.read(path))
    assert (units.cost(1500), units.load(1500)) == (cost, load)


def test_forty_routes_have_forty_colours_and_those_that_touch_are_far_apart():
    cells = list(itertools.product(range(8), range(5)))
    colours = colours_for([[(x + a, y + b) for a in (0, 0.5, 1) for b in (0, 0.5, 1)] for x, y in cells])
    assert len(set(palette())) == 40
    assert len(set(colours)) >= 30
    for (one, first), (other, second) in itertools.combinations(zip(cells, colours, strict=True), 2):
        if max(abs(one[0] - other[0]), abs(one[1] - other[1])) == 1:
            assert difference(first, second) > 0.12
