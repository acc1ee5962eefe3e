import os
from pathlib import Path

import pytest

import routeproof as rp


@pytest.fixture(autouse=True)
def no_preliminary_search(monkeypatch):
    """Else a result would depend on whether an earlier test has compiled its kernels."""
    monkeypatch.setattr("routeproof._solve.preliminary_search", lambda *_: None)


@pytest.fixture(scope="session")
def data():
    """The folder of public benchmark files, which is not part of the project."""
    folder = Path(os.environ.get("ROUTEPROOF_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "reference").is_dir():
        pytest.skip("the public benchmark files are not here")
    return folder


@pytest.fixture
def samples():
    return Path(__file__).parent / "samples"


@pytest.fixture
def village():
    """Four services, two vehicles' worth, and an optimum of 15."""
    problem = rp.StreetRouting("yard", capacity=5, name="village")
    problem.add_edge("yard", "mill", 2, 3, id="Mill Lane")
    problem.add_edge("mill", "church", 3, 2, id="Church Street")
    problem.add_arc("church", "yard", 4, 3, id="Hill Road")
    problem.add_edge("mill", "farm", 1)
    problem.add_node("farm", 2)
    return problem


@pytest.fixture(scope="session")
def town():
    """Too hard to prove, so that a solve runs until it is stopped."""
    return rp.generate_town(220, seed=3, capacity=900, stops=20)
