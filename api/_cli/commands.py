"""The `routeproof` command."""

import gc
import json
import logging
import os
import sys
import threading
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from routeproof._checkpoints import stored_reading
from routeproof._cli.flags import input_files, options_of, read_with, reading_flags, recorded_options
from routeproof._cli.outputs import Outputs
from routeproof._cli.run import run
from routeproof._cli.script import Script, read_script
from routeproof._cli.terminal import allow_any_text, say
from routeproof._clustering import CLUSTERINGS, make_clusters
from routeproof._inspection import inspect, require_drawable
from routeproof._output import pictures
from routeproof._output.files import PICTURES, export
from routeproof._results import check, read_result
from routeproof._settings import METHODS, Settings
from routeproof._solve import Job
from routeproof.instances.errors import CheckError, InputError
from routeproof.instances.files import write_bytes
from routeproof.instances.formats import write
from routeproof.instances.options import OPTION_NAMES
from routeproof.instances.orienteering.sites import generate_sites
from routeproof.instances.reading import reading_of
from routeproof.instances.shuttle.rides import generate_rides
from routeproof.instances.streets.town import generate_town

_PATH = click.Path(path_type=Path, readable=False)
_OUTPUT_HELP = "Save as .json, .csv, .geojson, .gpx, .html, .png, .svg, .pdf, .sol, .gpkg or .xlsx. Can be repeated."
_DIRECTIONS = click.option("--directions", type=_PATH, metavar="FILE.csv", help="Save directions for the drivers.")
_WRITE_BACK = click.option(
    "--write-back", type=_PATH, metavar="FILE", help="Save the input with routes added: .gpkg, .geojson, .xlsx or .csv."
)
_DEMO_STREETS, _DEMO_SECONDS = 150, 5.0


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="routeproof")
def cli() -> None:
    """Plan routes, and say how far from optimal they can be.

    Exit status: 0 with a plan, 1 without one or when a check fails, 2 for bad input or usage, and 130
    after Ctrl-C before solving began.
    """


@cli.command("solve")
@click.argument("file", type=_PATH, required=False)
@click.option("--time-limit", type=float, metavar="S", help="Seconds, or inf.  [default: 10]")
@click.option("--gap", type=float, metavar="G", help="Stop at this gap; 0.01 is 1%.")
@click.option("--iterations", type=int, metavar="N", help="Stop after N moves, generations, conflicts or LPs.")
@click.option("--patience", type=float, metavar="S", help="Stop after S seconds without a better plan.")
@click.option("--seed", type=int, metavar="N", help="With one worker and --iterations, fixes the result.")
@click.option("--workers", type=int, metavar="N", help="The most cores to use.  [default: all]")
@click.option("--method", metavar="M", help=f"One of {', '.join(METHODS)}.  [default: auto]")
@click.option("--start", type=_PATH, metavar="RESULT.json", help="Improve on an earlier result.")
@click.option("--checkpoint", type=_PATH, metavar="FILE", help="Keep the best plan here, and resume from it.")
@click.option("--scheduler", metavar="ADDRESS", help="Solve on this Dask cluster.")
@click.option("--config", type=_PATH, metavar="SCRIPT.toml", help="A solve script. Flags override it.")
@click.option("--output", type=_PATH, metavar="FILE", multiple=True, help=_OUTPUT_HELP)
@_DIRECTIONS
@_WRITE_BACK
@click.option("--stream/--no-stream", default=None, help="Print each improvement as a line of JSON.")
@reading_flags
def solve_command(
    file: Path | None,
    start: Path | None,
    config: Path | None,
    output: tuple[Path, ...],
    directions: Path | None,
    write_back: Path | None,
    stream: bool | None,
    **flags: Any,
) -> int:
    """Solve the problem in FILE. Ctrl-C ends early and keeps the best plan."""
    script = Script() if config is None else read_script(config)
    given = {name: value for name, value in flags.items() if value is not None and name not in OPTION_NAMES}
    settings = Settings.of(script.settings | given)
    file, start = file or script.instance, start or script.start
    if file is None:
        raise click.UsageError("Give a FILE, or a --config script that names an instance.")
    options = options_of(flags, script.options)
    outputs = Outputs(output, directions, write_back).or_else(script.outputs)
    outputs.check([config, *input_files(file, options)])
    if settings.checkpoint is not None and settings.checkpoint.resolve() in map(Path.resolve, outputs.paths):
        raise InputError(f"{settings.checkpoint}: the output would replace the checkpoint")
    stored = (stored_reading(path) for path in (start, settings.checkpoint) if path is not None)
    problem = read_with(file, options, (found[0] for found in stored if found))
    job = Job(problem, settings, None if start is None else read_result(start))
    return run(job, outputs, stream=script.stream if stream is None else stream)


@cli.command("inspect")
@click.argument("file", type=_PATH)
@click.option("--output", type=_PATH, metavar="FILE", multiple=True, help="Draw as .png, .svg, .pdf or .geojson.")
@reading_flags
def inspect_command(file: Path, output: tuple[Path, ...], **flags: Any) -> int:
    """Say how FILE is understood, without solving it, and draw its pieces and dead ends."""
    Outputs(output).check(input_files(file, flags))
    for path in output:
        require_drawable(path)
    inspection = inspect(file, **options_of(flags, {}))
    say(str(inspection))
    for path in output:
        inspection.export(path)
    return 0


@cli.command("batch")
@click.argument("script", type=_PATH)
@click.option("--processes", type=click.IntRange(1), metavar="N", help="Runs at a time.  [default: as cores allow]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
def batch_command(script: Path, **flags: Any) -> int:
    """Solve each instance of SCRIPT with each of its settings and seeds. Runs that are done are skipped."""
    from routeproof._cli.batch.running import run_batch
    from routeproof._cli.batch.script import read_batch

    return run_batch(replace(read_batch(script), **{name: value for name, value in flags.items() if value}))


@cli.command("check")
@click.argument("file", type=_PATH)
@click.argument("result", type=_PATH)
@reading_flags
def check_command(file: Path, result: Path, **flags: Any) -> int:
    """Verify the plan in RESULT against the problem in FILE, read with the flags that RESULT records."""
    stored = read_result(result)
    problem = read_with(file, options_of(flags, recorded_options(stored)))
    if stored.options:
        click.echo(f"Read with {json.dumps(reading_of(problem).options.to_dict(), ensure_ascii=False)}", err=True)
    try:
        objective = check(problem, stored)
    except CheckError as error:
        click.echo("\n".join([f"{result}: invalid", *(f"  {line}" for line in error.violations)]), err=True)
        return 1
    say(f"{result}: valid, objective {objective}")
    return 0


@cli.command("plot")
@click.argument("file", type=_PATH)
@click.argument("result", type=_PATH, required=False)
@click.option("--output", type=_PATH, metavar="FILE", multiple=True, help=_OUTPUT_HELP)
@_DIRECTIONS
@_WRITE_BACK
@click.option("--show", type=click.Choice(["plan", "clusters", "progress"]), default="plan", show_default=True)
@reading_flags
def plot_command(
    file: Path,
    result: Path | None,
    output: tuple[Path, ...],
    directions: Path | None,
    write_back: Path | None,
    show: str,
    **flags: Any,
) -> int:
    """Draw the plan in RESULT, or save it in another format. Without RESULT, draw the problem in FILE."""
    stored: Any = None if result is None else read_result(result)
    if not (outputs := Outputs(output, directions, write_back)).paths:
        raise click.UsageError("Missing option '--output'.")
    needing = {"--directions": directions, "--write-back": write_back, "--show progress": show == "progress"}
    if stored is None and (flag := next(filter(needing.get, needing), None)):
        raise click.UsageError(f"{flag} needs a RESULT.")
    options = options_of(flags, recorded_options(stored))
    outputs.check([result, *input_files(file, options)])
    problem: Any = read_with(file, options)
    for path, save in outputs._replace(exports=()).writers():
        save(problem, stored, path)
    draw = {
        "plan": lambda ax: pictures.plot(problem, ax=ax),
        "clusters": lambda ax: pictures.plot_clusters(problem, ax=ax),
        "progress": lambda ax: pictures.plot_progress(stored, ax=ax),
    }[show]
    for path in output:
        if show == "plan" and stored is not None:
            export(problem, stored, path)
        elif path.suffix.lower() in PICTURES:
            write_bytes(path, pictures.picture_bytes(draw, path.suffix.lower()[1:]))
        else:
            raise InputError(f"{path}: a picture must end in one of {', '.join(PICTURES)}")
    return 0


@cli.command("compile")
@click.argument("file", type=_PATH, required=False)
@reading_flags
def compile_command(file: Path | None, **flags: Any) -> int:
    """Compile the solvers ahead of their first use: for each kind of problem, or for the rules of the one in FILE."""
    from routeproof._cli.compiling import compile_kernels

    options = options_of(flags, {})
    if file is None and options:
        raise click.UsageError("Flags for reading need a FILE.")
    compile_kernels(None if file is None else read_with(file, options))
    return 0


@cli.command("demo")
@click.option("--time-limit", type=float, metavar="S", default=_DEMO_SECONDS, show_default=True)
@click.option("--output", type=_PATH, metavar="FILE", multiple=True, help=_OUTPUT_HELP)
def demo_command(time_limit: float, output: tuple[Path, ...]) -> int:
    """Plan the gritting of a generated town."""
    settings, town = Settings.of({"time_limit": time_limit}), generate_town(_DEMO_STREETS)
    Outputs(output).check([])
    click.echo(f"Gritting {_DEMO_STREETS} streets of a generated town, {town.capacity} m to a load.", err=True)
    return run(Job(town, settings, None), Outputs(output), stream=False)


@cli.group("generate")
def generate_group() -> None:
    """Make a problem file."""


@generate_group.command("town")
@click.option("--streets", type=int, default=200, show_default=True, help="Required streets.")
@click.option("--seed", type=int, default=0, show_default=True)
@click.option("--oneway-share", type=float, default=0.2, show_default=True)
@click.option("--required-share", type=float, default=0.85, show_default=True)
@click.option("--stops", type=int, default=0, show_default=True, help="Required nodes.")
@click.option("--capacity", type=float, help="Metres of street to a load.  [default: 2500]")
@click.option("--vehicles", type=int, help="The fleet limit.  [default: none]")
@click.option("--output", type=_PATH, metavar="FILE.json", required=True)
def town_command(output: Path, **arguments: Any) -> int:
    """A street routing problem with coordinates and one-way streets."""
    write(generate_town(**arguments), output)
    return 0


@generate_group.command("clusters")
@click.argument("file", type=_PATH)
@click.option("--count", type=int, metavar="N", help="Clusters wanted.  [default: four to a load]")
@click.option("--method", type=click.Choice(CLUSTERINGS), default=CLUSTERINGS[0], show_default=True)
@click.option("--weights", type=int, default=1, show_default=True, help="The agglomeration's set, from 1 to 4.")
@click.option("--seed", type=int, default=0, show_default=True)
@click.option("--format", "kind", type=click.Choice(["json", "carplib"]), default="json", show_default=True)
@click.option("--output", type=_PATH, metavar="FILE", required=True)
@reading_flags
def clusters_command(file: Path, output: Path, kind: Any, **flags: Any) -> int:
    """The street problem in FILE, with its streets grouped into clusters."""
    Outputs([output]).check(input_files(file, flags))
    problem: Any = read_with(file, options_of(flags, {}))
    clustered = make_clusters(problem, **{name: flags[name] for name in flags if name not in OPTION_NAMES})
    write(clustered, output, format=kind)
    click.echo(f"{output}: {len(clustered.clusters)} clusters", err=True)
    return 0


@generate_group.command("sites")
@click.option("--sites", type=int, default=100, show_default=True)
@click.option("--seed", type=int, default=0, show_default=True)
@click.option("--generation", type=int, default=2, show_default=True, help="Scores: 1 equal, 2 mixed, 3 far is best.")
@click.option("--budget-share", type=float, default=0.5, show_default=True, help="Of a tour through all sites.")
@click.option("--output", type=_PATH, metavar="FILE.json", required=True)
def sites_command(output: Path, **arguments: Any) -> int:
    """An orienteering problem."""
    write(generate_sites(**arguments), output)
    return 0


@generate_group.command("rides")
@click.option("--requests", type=int, default=60, show_default=True)
@click.option("--stations", type=int, default=20, show_default=True)
@click.option("--capacity", type=int, default=5, show_default=True, help="Seats.")
@click.option("--seed", type=int, default=0, show_default=True)
@click.option("--largest-party", type=int, default=1, show_default=True, help="The most seats for one request.")
@click.option("--format", "kind", type=click.Choice(["json", "colares"]), default="json", show_default=True)
@click.option("--output", type=_PATH, metavar="FILE", required=True)
def rides_command(output: Path, kind: Any, **arguments: Any) -> int:
    """A shuttle problem."""
    write(generate_rides(**arguments), output, format=kind)
    return 0


class _Stderr(logging.Handler):
    """Looks up standard error for each message, because the live progress line replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr, flush=True)


def main() -> None:
    """Run the command, and turn bad input into one message and status 2."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # nothing here uses its threads, and they spin on start
    allow_any_text()
    gc.set_threshold(100_000)  # loading the solvers makes many objects, and no garbage
    logging.getLogger("routeproof").addHandler(_Stderr())
    warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
    try:
        status = cli.main(prog_name="routeproof", standalone_mode=False)
    except InputError as error:
        click.echo(f"error: {error}", err=True)
        status = 2
    except CheckError as error:
        click.echo(f"error: the plan does not fit the problem: {error}", err=True)
        status = 1
    except click.ClickException as error:
        error.show()
        status = 2
    except click.Abort:
        raise KeyboardInterrupt from None
    if threading.active_count() > 1:
        # The compiler or a solver cannot be stopped, and would hold up the exit or crash it.
        sys.stdout.flush()
        os._exit(status)
    gc.freeze()  # a last collection over a large plan would take half a second
    sys.exit(status)
