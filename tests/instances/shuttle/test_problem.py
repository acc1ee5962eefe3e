import random

import pytest

import routeproof as rp
from routeproof import ShuttleSolution, Vehicle

GOOD = (Vehicle((1, 3), (0, 2, 4)), Vehicle((2,), (1, 4)))


@pytest.fixture
def line(samples):
    return rp.read(samples / "line.colares")


def test_a_file_is_read_whole_and_written_back(line, tmp_path):
    rows = [(r.id, r.origin, r.destination, r.seats) for r in line.requests.values()]
    assert (rows, line.capacity, line.vehicles) == ([(1, 0, 2, 1), (2, 1, 4, 2), (3, 2, 4, 1)], 2, 2)
    rp.write(line, tmp_path / "again", format="colares")
    again = rp.read(tmp_path / "again")
    assert (again.requests, again.stations, again.capacity, again.vehicles) == (line.requests, line.stations, 2, 2)


def test_labels_are_not_lost_by_writing(tmp_path):
    with pytest.raises(rp.InputError, match="has no labels"):
        rp.write(rp.Shuttle(["a", "b"], 1), tmp_path / "file", format="colares")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0 2 1", "2 2 1", r"line 4: request 1 \(2 to 2\): its destination is not after its origin"),
        ("0 2 1", "0 5 1", "line 4: .*no station 5 among the 5 stations from 0 to 4"),
        ("1 4 2", "1 4 3", "line 5: request 2 .* needs 3 seats, above the capacity 2"),
        ("1 4 2", "1 4 0", "line 5: the load must be a whole number of at least 1"),
        ("1 4 2", "1 4", "line 5: expected 'origin destination load'"),
        ("5 0 2", "5 0 1", "line 2: the fleet is too small: the 3 riders who leave station 1 need at least 2"),
        ("2 4 1\n", "", "line 2: it promises 3 requests, but the file has 2"),
        ("5 0 2", "1000000000 0 2", "line 2: the number of stations is 1000000000"),
        ("5 0 2 3 2", "5 0 2 3", "line 2: expected the numbers of stations"),
    ],
)
def test_a_fault_is_named_with_its_line_and_numbers(samples, tmp_path, old, new, message):
    (tmp_path / "file").write_text((samples / "line.colares").read_text().replace(old, new, 1))
    with pytest.raises(rp.InputError, match=message):
        rp.read(tmp_path / "file")


def test_a_saved_file_reads_the_same_and_a_damaged_one_gives_our_own_error(samples, line, tmp_path):
    text, path, rng, refused = (samples / "line.colares").read_text(), tmp_path / "file", random.Random(0), 0
    path.write_bytes(text.replace(" ", "\t").replace("\n", "\r\n\r\n").encode("utf-16"))
    assert rp.read(path).requests == line.requests
    for at in range(len(text)):
        for damaged in (text[:at], text[:at] + rng.choice(["", "-", "9" * 40, "\n", "nan", "#"]) + text[at + 1 :]):
            path.write_text(damaged)
            try:
                rp.read(path)
            except rp.InputError:
                refused += 1
    assert refused > len(text)


@pytest.mark.parametrize(
    ("vehicles", "fault"),
    [
        (GOOD[:1], "request 2 .* is not carried"),
        ((*GOOD, GOOD[1]), "carried 2 times; the plan uses 3 vehicles, above the limit of 2"),
        ((Vehicle((1, 2, 3), (0, 1, 2, 4)),), "vehicle 1 leaves station 1 with 3 riders, above the capacity 2"),
        ((GOOD[0], Vehicle((2,), (1,))), "vehicle 2 does not stop at 4"),
        ((GOOD[0], Vehicle((2,), (4, 1))), "in the order of the line"),
        ((GOOD[0], Vehicle((2, 9), (1, 4, 7))), "carries 9, which is no request; vehicle 2 stops at 7"),
    ],
)
def test_each_broken_rule_is_named(line, vehicles, fault):
    assert rp.check(line, ShuttleSolution(GOOD)) == 5
    with pytest.raises(rp.CheckError, match=fault):
        rp.check(line, ShuttleSolution(vehicles))


def test_a_needless_stop_counts(line):
    assert rp.check(line, ShuttleSolution((GOOD[0], Vehicle((2,), (1, 3, 4))))) == 6


@pytest.mark.parametrize(
    "build", [lambda: rp.Shuttle("abc", 2), lambda: rp.Shuttle([1, 1], 2), lambda: rp.Shuttle(3, 0)]
)
def test_a_bad_line_is_refused(build):
    with pytest.raises(rp.InputError):
        build()


def test_every_public_file_is_read(data):
    problems = [rp.read(path) for path in (data / "shuttle").iterdir()]
    assert (len(problems), sum(len(problem.requests) for problem in problems)) == (189, 8505)
