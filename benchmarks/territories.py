"""`python -m benchmarks.territories`: what compact routes cost on real maps, and how few streets a change moves."""

import copy
import random
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

import routeproof as rp
from benchmarks.sets import city
from routeproof.instances.streets.problem import release, with_parts
from routeproof.instances.streets.territories import compact_price

_NEW_SHARE = 0.02
_PRICES = (0, 0.1, 0.2, 0.5, 1, 3)  # times that of `compact`


def line(name: str, result: rp.Result[Any], plain: rp.Result[Any]) -> str:
    own, other = result.measures, plain.measures
    return (
        f"{name}: {own['pieces'] / len(own['routes']):.1f} pieces a route, {own['shared_junctions']} shared junctions "
        f"({own['shared_junctions'] / other['shared_junctions']:.2f} of the plain plan's), "
        f"driving {own['driving']:.0f} ({own['driving'] / other['driving'] - 1:+.1%})"
    )


def priced(problem: rp.StreetRouting, overlap_cost: float) -> rp.StreetRouting:
    own = copy.copy(problem)
    own.overlap_cost = overlap_cost
    return own


def new_estate(problem: rp.StreetRouting, seed: int) -> list[rp.Link]:
    """The required streets nearest to a random one."""
    required = [link for link in problem.links.values() if link.required]
    x, y = random.Random(seed).choice(required).shape[0]
    required.sort(key=lambda link: (link.shape[0][0] - x) ** 2 + (link.shape[0][1] - y) ** 2)
    return required[: round(_NEW_SHARE * len(required))]


def with_present(problem: rp.StreetRouting, plan: rp.Result[Any]) -> rp.StreetRouting:
    numbered = enumerate(plan.solution.routes, 1)
    route = {step.link: number for number, own in numbered for step in own.steps if step.serve}
    return with_parts(problem, (replace(link, current=route.get(link.id)) for link in problem.links.values()))


@click.group()
@click.option("--data", type=Path, envvar="ROUTEPROOF_DATA", default=Path(__file__).parents[2] / "shared" / "data")
@click.option("--seconds", default=60.0, show_default=True)
@click.option("--seed", default=1, show_default=True)
@click.pass_context
def main(context: click.Context, data: Path, seconds: float, seed: int) -> None:
    def solve(problem: rp.StreetRouting) -> rp.Result[Any]:
        rp.solve(problem, time_limit=0)  # loads the kernels
        return rp.solve(problem, time_limit=seconds, seed=seed)

    context.obj = lambda name: city(data, name), solve, seed


@main.command()
@click.argument("names", nargs=-1)
@click.pass_obj
def compact(tools: Any, names: tuple[str, ...]) -> None:
    """The plain plan and the compact one."""
    read, solve, _ = tools
    for name in names or ("Cambridge", "Guelph", "Heidelberg"):
        plain = solve(problem := read(name))
        click.echo(line(f"{name}, plain", plain, plain))
        click.echo(line(f"{name}, compact", solve(priced(problem, compact_price(problem))), plain))


@main.command()
@click.pass_obj
def change(tools: Any) -> None:
    """Add an estate to a compact plan of Cambridge, with a change at the price of an overlap."""
    read, solve, seed = tools
    whole = read("Cambridge")
    whole.overlap_cost = compact_price(whole)
    release(before := copy.copy(whole), new_estate(whole, seed))
    after = with_present(whole, solve(before))
    after.change_cost = whole.overlap_cost
    measures = solve(after).measures
    others = sum(route["served"] for route in measures["routes"]) - measures["new_streets"]
    click.echo(f"{measures['new_streets']} new streets; {len(measures['changes'])} of {others} others change hands")


@main.command()
@click.argument("picture", type=Path)
@click.pass_obj
def curve(tools: Any, picture: Path) -> None:
    """Draw overlap against driving on Cambridge, without a price and at five."""
    read, solve, _ = tools
    problem, points = read("Cambridge"), {}
    prices = [round(factor * compact_price(problem)) for factor in _PRICES]
    results = [solve(priced(problem, price)) for price in prices]
    for price, result in zip(prices, results, strict=True):
        click.echo(line(f"{price} m", result, results[0]))
        label = f"{price} m" + " (--compact)" * (price == compact_price(problem)) if price else "no price"
        points[label] = result.measures["shared_junctions"], result.measures["driving"] / 1000
    draw(points, max(result.bound for result in results) / 1000, picture)


def draw(points: dict[str, tuple[int, float]], bound: float, picture: Path) -> None:
    from matplotlib.figure import Figure

    ax = (figure := Figure(figsize=(6.4, 3.8), layout="constrained")).subplots()
    ax.plot(*zip(*points.values(), strict=True), "o")
    for number, (label, point) in enumerate(points.items()):  # the two lowest prices lie close together
        ax.annotate(label, point, (7, 5 if number < 2 else -4), textcoords="offset points")
    ax.axhline(bound, color="grey", linestyle="--", label="bound for any plan")
    ax.margins(x=0.2, y=0.12)
    ax.set(xlabel="junctions that several routes serve", ylabel="driving, km", xlim=(0, None))
    ax.legend(frameon=False)
    figure.savefig(picture, dpi=110)


if __name__ == "__main__":
    main()
