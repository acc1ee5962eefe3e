"""`python -m benchmarks.sights`: a day on foot among generated sights in Heidelberg, timed from launch."""

import csv
import random
import subprocess
import sys
import time
import warnings
from pathlib import Path

import click

import routeproof as rp

_FOLDER = Path(__file__).parent / "runs"
_HOTEL = 49.4106, 8.6947  # the centre of town
_JITTER = 0.0002  # degrees, or about 20 m


def write_sights(path, streets, count):
    """Beside any junctions that can be reached. Two thirds of them have opening hours."""
    rng, junctions = random.Random(1), [streets.nodes[link.start] for link in streets.links.values() if link.required]
    rows = [("name", "lat", "lon", "score", "visit", "opens", "closes"), ("Hotel", *_HOTEL, 0, 0, "", "")]
    for number, node in enumerate(rng.sample(junctions, count), 1):
        lon, lat = (round(own + rng.uniform(-_JITTER, _JITTER), 6) for own in node.position)
        opens = rng.randint(8, 13)
        hours = (f"{opens}:00", f"{opens + rng.randint(5, 9)}:00") if number % 3 else ("", "")
        rows.append((f"Sight {number}", lat, lon, rng.randint(1, 10), rng.choice([5, 10, 15, 30, 60]), *hours))
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)


@click.command()
@click.option("--data", type=Path, envvar="ROUTEPROOF_DATA", default=Path(__file__).parents[2] / "shared" / "data")
@click.option("--sights", default=300, show_default=True)
def main(data: Path, sights: int) -> None:
    """Print a line for one day and for three. The sights and the plans are left in benchmarks/runs."""
    extract, sites = data / "real" / "heidelberg.osm.pbf", _FOLDER / "sights.csv"
    _FOLDER.mkdir(exist_ok=True)
    warnings.simplefilter("ignore", rp.InputWarning)
    write_sights(sites, rp.read(extract, profile="walk", drop_unreachable=True), sights)
    for days in (1, 3):
        options = {"map": extract, "profile": "walk", "budget": "8h", "start_time": "09:00", "vehicles": days}
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
        flags += [f"--output={_FOLDER / f'sights-{days}.{suffix}'}" for suffix in ("json", "gpx")]
        started = time.perf_counter()
        subprocess.run([sys.executable, "-m", "routeproof", "solve", sites, *flags], check=True, capture_output=True)
        seconds, result = time.perf_counter() - started, rp.read_result(_FOLDER / f"sights-{days}.json")
        score = rp.check(rp.read(sites, **options), result)
        print(f"{days} days: score {score}, bound {result.bound}, {result.status}, {seconds:.1f} s from launch")


if __name__ == "__main__":
    main()
