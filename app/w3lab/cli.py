"""The command line."""

import functools
import io
import json
import logging
import math
import re
import sys
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click
import numpy as np
from tqdm import tqdm

import w3core as w3
from w3core.errors import ArgumentError
from w3core.model import GALLERY
from w3core.samples import require_n
from w3core.scans import diagram_csv, to_csv, write_atomically
from w3core.support import KERNEL_CACHE
from w3core.topology import INVARIANTS, W3, Z2, Gap, Invariant, candidates_for, first_allowed
from w3lab.arguments import (
    check_outputs,
    dask_client,
    plain_warnings,
    read_axis,
    read_model,
    read_pairs,
    read_value,
    writing,
)
from w3lab.jobs import PARTS, compile_kernels, compile_part, kernels_are_cached, start_forkserver
from w3lab.typed import as_text

_INTERRUPTED = 130  # This is the shell's exit status for Ctrl-C: 128 + SIGINT.
_FOLDER = click.Path(file_okay=False, path_type=Path)
_EXISTING_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)
_FILE = click.Path(dir_okay=False, path_type=Path)
_POSITIVE = click.FloatRange(0, min_open=True)
_grid = click.option("--grid", "-N", type=int, help="Use the paper's fixed N × N × N grid; the result is unverified.")
_effort = click.option("--effort", type=float, default=1.0, show_default=True, help="Scales the work limit.")
_at = click.option("--at", type=float, metavar="E", help="Only the gap at this quasienergy.")


def _invariant(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command `--invariant NAME` and its shorthand `--z2`, which both arrive as the argument `invariant`."""

    @click.option("--invariant", type=click.Choice(list(INVARIANTS)), help="By default n, or what a chain allows.")
    @click.option("--z2", is_flag=True, help=f"Short for --invariant {Z2.name}: the Z2 index ν, in place of n.")
    @functools.wraps(command)
    def with_invariant(z2: bool, invariant: str | None, **arguments: Any) -> Any:
        if z2 and invariant not in (None, Z2.name):
            raise ArgumentError(f"--z2 and --invariant {invariant} ask for different numbers; leave out one")
        return command(invariant=Z2.name if z2 else invariant, **arguments)

    return with_invariant


class _Commands(click.Group):
    """The group of commands, which prints an error of the library as a message without a traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except w3.W3Error as error:
            raise click.ClickException(str(error)) from error


@click.group(cls=_Commands, invoke_without_command=True, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(w3.__version__)
@click.pass_context
def main(context: click.Context) -> None:
    """The W3 invariant of driven 2D lattices. Without a command, it opens the dashboard."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # μ and π must not crash a terminal that lacks them
        sys.stdout.reconfigure(errors="replace")
    if context.invoked_subcommand is None:
        serve.invoke(serve.make_context("serve", [], context))


def _setting(flag: str, help: str, **options: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make an option of `serve` that can also be given as the environment variable W3LAB_<FLAG>."""
    name = flag.removeprefix("--").replace("-", "_")
    return click.option(flag, envvar=f"W3LAB_{name.upper()}", show_envvar=True, help=help, **options)


@main.command()
@_setting("--port", "By default 5006; 0 takes any free one.", type=click.IntRange(0, 65535))
@_setting("--address", "By default 127.0.0.1; 0.0.0.0 opens it to the network.")
@_setting("--prefix", "The path under which a proxy serves it, such as /w3lab.")
@_setting("--allow-origin", "A further host[:port] that the page may be opened from.", multiple=True)
@_setting("--password", "One password for all. The variable keeps it out of the list of processes.")
@_setting("--workers", "Processes for maps. By default one for each processor.", type=click.IntRange(1, 256))
@_setting("--job-seconds", "The time limit of one job. By default 60.", type=_POSITIVE)
@_setting("--job-megabytes", "The memory limit of one job. By default 2000.", type=_POSITIVE)
@_setting("--cache-megabytes", "The bound on cached results, in memory and on disk. By default 128.", type=_POSITIVE)
@_setting("--cache", "The folder for finished maps.", type=_FOLDER)
@_setting("--models", "A folder of TOML models to offer.", type=_FOLDER)
@_setting("--lessons", "A folder of lessons, in place of the built-in ones.", type=_FOLDER)
@_setting("--on-demand", "Compute no phase diagram before a visitor asks for it.", is_flag=True)
@_setting("--no-browser", "Do not open a browser.", is_flag=True)
def serve(no_browser: bool, allow_origin: tuple[str, ...], **given: Any) -> None:
    """Serve the dashboard."""
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")
    given["prefix"] = f"/{(given['prefix'] or '').strip('/')}".rstrip("/")
    if not re.fullmatch(r"(/[\w.~-]+)*", given["prefix"], re.ASCII):
        raise ArgumentError("the prefix may hold letters, digits, '/', '.', '-', '_' and '~'")
    for name in ("models", "lessons"):
        if given[name] is not None and not given[name].is_dir():
            logging.getLogger("w3lab").warning("there is no folder %s, so no %s come from it", given[name], name)
    origins = tuple(origin.strip() for entry in allow_origin for origin in entry.split(",") if origin.strip())
    start_forkserver()  # It loads while this process imports the server.
    from w3lab.serving import Options, Server, announce

    options = Options(origins=origins, **{name: value for name, value in given.items() if value is not None})
    Server(options).run(lambda url: announce(url, not no_browser))


@main.command()
@click.option("--output", "-o", type=_FILE, required=True, help="The HTML file.")
@click.option("--models", type=_EXISTING_FOLDER, help="A folder of TOML models that the lessons may use.")
@click.option("--lessons", type=_EXISTING_FOLDER, help="A folder of lessons, in place of the built-in ones.")
@click.option("--only", metavar="1,3-5", help="The numbers of the lessons to take. By default all.")
@click.option("--max-megabytes", type=_POSITIVE, default=50, show_default=True, help="A larger file is refused.")
def export(output: Path, models: Path | None, lessons: Path | None, only: str | None, max_megabytes: float) -> None:
    """The course as one file that needs no server: w3lab export -o course.html"""
    from w3lab.export import write_course

    check_outputs(None, output)
    try:
        with writing():
            click.echo(write_course(output, models, lessons, only, max_megabytes))
    except KeyboardInterrupt:
        click.echo("\nStopped. Nothing was written.", err=True)
        sys.exit(_INTERRUPTED)


@main.command("compile")
@click.option("--part", type=click.IntRange(0, len(PARTS) - 1), hidden=True)
def compile_(part: int | None) -> None:
    """Compile the kernels now, and not at their first use."""
    if part is not None:
        compile_part(part)
        return
    compile_kernels()
    if not kernels_are_cached():
        raise click.ClickException(f"the kernels could not be stored in {KERNEL_CACHE}")


@main.command()
def models() -> None:
    """List the built-in models and their parameters."""
    for family in GALLERY.values():
        click.echo(f"{family.name}: {family.title}. {family.source}")
        for name, parameter in family.parameters.items():
            default = f"{parameter.default:g}" if isinstance(parameter.default, float) else as_text(parameter.default)
            click.echo(f"    {f'{name}={default}':<16}{parameter.meaning}")


@main.command()
@click.argument("model")
@click.argument("parameters", nargs=-1)
@_grid
@_effort
@_at
@_invariant
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def invariants(
    model: str,
    parameters: tuple[str, ...],
    grid: int | None,
    effort: float,
    at: float | None,
    invariant: str | None,
    as_json: bool,
) -> None:
    """n in every gap of MODEL, a name or a file: w3lab invariants graphene A0=0.7 omega=3.5"""
    given = {name: read_value(name, text) for name, text in read_pairs(parameters).items()}
    family = read_model(model, given)
    values = family.values(given)
    if at is not None:
        if grid:
            raise ArgumentError("the paper's grid gives all gaps at once; leave out --grid or --at")
        built = family(**values)
        gap, candidates = w3.gap_at(built, at, effort=effort, invariant=invariant), candidates_for(built, invariant)
        kind = first_allowed(built, candidates)[0] if len(candidates) > 1 else candidates[0]
        one = {"model": family.name, "parameters": values, "at": at, "gaps": [_as_json(gap)]}
        click.echo(json.dumps(one, indent=2) if as_json else _as_line(gap, kind))
        return
    result = w3.invariants(family(**values), grid, effort=effort, invariant=invariant)
    if not as_json:
        click.echo(f"{result}\nlargest phase step: {result.max_phase_step:.3f}" if grid else str(result))
        return
    gaps = list(map(_as_json, result.gaps))
    report = {"model": family.name, "parameters": values, "period": result.period, "N": grid, "gaps": gaps}
    if not INVARIANTS[result.invariant].of_chains:
        report["bands"] = [asdict(group) for group in result.bands]
    report |= {"anomalous": result.anomalous, "notes": result.notes, "invariant": result.invariant}
    click.echo(json.dumps(report | ({"max_phase_step": result.max_phase_step} if grid else {}), indent=2))


@main.command()
@click.argument("model")
@click.argument("parameters", nargs=-1, required=True)
@click.option("--output", "-o", type=_FILE, required=True, help="The NetCDF file. The same command resumes it.")
@click.option("--picture", type=_FILE, help="Also draw the map, as .png, .svg or .pdf.")
@click.option("--csv", "table", type=_FILE, help="Also write a table.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@_grid
@_effort
@_at
@_invariant
def scan(
    model: str,
    parameters: tuple[str, ...],
    output: Path,
    picture: Path | None,
    table: Path | None,
    scheduler: str | None,
    grid: int | None,
    effort: float,
    at: float | None,
    invariant: str | None,
) -> None:
    """Scan NAME=FROM:TO:COUNT or NAME=A,B,C: w3lab scan graphene A0=0.1:3:100 omega=1.5:8:100 -o map.nc"""
    pairs = read_pairs(parameters)
    axes = {name: read_axis(name, text) for name, text in pairs.items() if ":" in text or "," in text}
    fixed = {name: read_value(name, text) for name, text in pairs.items() if name not in axes}
    if picture and len(axes) > 2:
        raise ArgumentError("a picture takes one or two axes")
    check_outputs(picture, table, resumed=output)
    # A 3D Wannier90 model needs a k3 to be loaded, so an axis k3 gives its first value.
    family = read_model(model, fixed | {name: axis.item(0) for name, axis in axes.items() if name == "k3"})
    client = dask_client(scheduler) if scheduler else None
    with plain_warnings(), tqdm(total=math.prod(map(len, axes.values())), unit=" points", delay=0.3) as bar:
        try:
            result = w3.scan(
                family,
                axes,
                fixed,
                grid,
                client,
                output,
                effort=effort,
                at=at,
                invariant=invariant,
                progress=lambda done, _: bar.update(done - bar.n),
            )
        except KeyboardInterrupt:
            click.echo(f"\nStopped. The work so far is in {output}, and the same command resumes it.", err=True)
            sys.exit(_INTERRUPTED)
    statuses, counts = np.unique(result["status"].values, return_counts=True)
    click.echo(
        f"{output}: " + ", ".join(f"{count} gaps {status}" for status, count in zip(statuses, counts, strict=True))
    )
    if errors := [error for error in result["error"].values.ravel() if error]:
        click.echo(f"{len(errors)} points failed; the first: {errors[0]}", err=True)
    with writing():
        if table:
            write_atomically(table, to_csv(result).encode())
        if picture:
            from w3lab.notebook import scan_chart

            _draw(scan_chart(result), f"n in each gap: {family.name}", picture)


@main.command()
@click.argument("model")
@click.argument("parameters", nargs=-1, required=True)
@click.option(
    "--output", "-o", type=_FILE, required=True, help="The diagram as JSON, or by its name a picture or a table."
)
@click.option("--picture", type=_FILE, help="Also draw it, as .png, .svg or .pdf.")
@click.option("--csv", "table", type=_FILE, help="Also write the curves as a table.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option("--prove/--no-prove", default=True, help="Prove that no curve is missing, or only trace the curves.")
@_effort
@_at
@_invariant
def diagram(
    model: str,
    parameters: tuple[str, ...],
    output: Path,
    picture: Path | None,
    table: Path | None,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Trace the phases over two NAME=FROM:TO: w3lab diagram graphene A0=0.1:3 omega=1.5:8 -o phases.json"""
    pairs = read_pairs(parameters)
    window: Any = {
        name: [read_value(name, end) for end in text.split(":")] for name, text in pairs.items() if ":" in text
    }
    fixed = {name: read_value(name, text) for name, text in pairs.items() if name not in window}
    check_outputs(picture, output, table)
    pictures = [path for path in (output, picture) if path and path.suffix.lower() in (".png", ".svg", ".pdf")]
    tables = list(filter(None, [table, output if output.suffix.lower() == ".csv" else None]))
    path = None if output in pictures + tables else output
    # As in `scan`, the file is loaded at the first value of k3.
    family = read_model(model, fixed | {name: ends[0] for name, ends in window.items() if name == "k3"})
    options |= {"path": path, "executor": dask_client(scheduler) if scheduler else None}
    with plain_warnings(), tqdm(total=100, bar_format="{l_bar}{bar}| {elapsed}", delay=0.3) as bar:
        try:
            found = w3.phase_diagram(
                family, window, fixed, progress=lambda done, _: bar.update(done - bar.n), **options
            )
        except KeyboardInterrupt:
            click.echo("\nStopped." + (f" What was found so far is in {path}." if path else ""), err=True)
            sys.exit(_INTERRUPTED)
    click.echo(f"{output}: {repr(found).strip('<>')}")
    with writing():
        for file in tables:
            write_atomically(file, diagram_csv(found).encode())
        for file in pictures:
            from w3lab.notebook import diagram_chart

            _draw(diagram_chart(found), f"Phase diagram: {family.title or family.name}", file)


@main.command()
@click.argument("model")
@click.argument("parameters", nargs=-1)
@click.option("--output", "-o", type=_FILE, required=True, help="A picture (.png, .svg, .pdf) or a table (.csv).")
@click.option("--path", "through", help="Named points, such as GKMG. By default the usual ones.")
@click.option("--points", default=200, show_default=True, help="Along the path.")
@click.option("--window", metavar="LOW:HIGH", help="The energies to show.")
@click.option("--effective", "order", type=click.IntRange(0, 2), help="Add the bands of this order in 1/ω.")
def bands(
    model: str,
    parameters: tuple[str, ...],
    output: Path,
    through: str | None,
    points: int,
    window: str | None,
    order: int | None,
) -> None:
    """The dressed bands of MODEL: w3lab bands graphene A0=0.7 omega=3.5 -o bands.png"""
    from w3lab.views import dressed

    given = {name: read_value(name, text) for name, text in read_pairs(parameters).items()}
    ends = [read_value("window", end) for end in window.split(":")] if window else []
    if ends and (len(ends) != 2 or not ends[0] < ends[1]):
        raise ArgumentError(f"the window is LOW:HIGH, got {window!r}")
    check_outputs(*_picture_and_table(output))
    family = read_model(model, given)
    with plain_warnings():
        built = family(**given)
        found = w3.spectrum(built, w3.path(built, through, points))
    chart = dressed.chart_of(found, (ends[0], ends[1]) if ends else None, order, " (eV)" if family.in_eV else "")
    with writing():
        _draw(chart, f"Dressed bands: {family.title or family.name}", output)


@main.command()
@click.argument("model")
@click.argument("parameters", nargs=-1)
@click.option("--at", "energies", metavar="E", required=True, help="A quasienergy, A,B,C or FROM:TO:COUNT.")
@click.option("--cells", metavar="L1xL2", help="The size of the sample. By default 30x20, or for a chain 60.")
@click.option("--disorder", default=0.0, show_default=True, help="The width W of the random on-site energies.")
@click.option("--seed", default=0, show_default=True, help="Chooses the draw.")
@click.option("--depth", type=int, help="The columns in each terminal. By default from the reach of U(T).")
@click.option(
    "--output", "-o", type=_FILE, help="Only the conductance, as a picture (.png, .svg, .pdf) or a table (.csv)."
)
@_invariant
def sample(
    model: str,
    parameters: tuple[str, ...],
    energies: str,
    cells: str | None,
    disorder: float,
    seed: int,
    depth: int | None,
    output: Path | None,
    invariant: str | None,
) -> None:
    """The conductance and n of a finite piece: w3lab sample rudner --cells 16x10 --disorder 4 --at 3.14"""
    require_n(invariant)
    if cells is not None and not re.fullmatch(r"\d{1,9}( ?[x×,] ?\d{1,9})?", cells.strip().lower()):
        raise ArgumentError(f"the cells are L1xL2, such as 30x20, or for a chain one number; got {cells!r}")
    size = None if cells is None else tuple(map(int, re.findall(r"\d+", cells)))
    at = read_axis("--at", energies) if re.search("[:,]", energies) else np.array([read_value("--at", energies)])
    given = {name: read_value(name, text) for name, text in read_pairs(parameters).items()}
    check_outputs(*_picture_and_table(output))
    family = read_model(model, given)
    with plain_warnings():
        piece = w3.Sample(family(**given), size, disorder=disorder, seed=seed)
        found = piece.checked_conductance(at, depth).warned(piece.model)
        if output is None:
            for energy, conductance in zip(at.tolist(), found.values, strict=True):
                click.echo(f"at {energy:.6g}: conductance {conductance:.5f}, {_about_sample(piece, energy, depth)}")
            return
    from w3lab.views import transport

    chart = transport.conductance_chart(found)
    with writing():
        _draw(chart, f"Conductance: {family.title or family.name}, W = {disorder:g}", output)


def _about_sample(piece: w3.Sample, energy: float, depth: int | None) -> str:
    """Give a sample's n at this quasienergy, or for a chain the nearest levels, among which its end modes are."""
    if piece.model.is_chain:
        levels = np.sort(piece.states(energy, min(4, len(piece.positions))).quasienergy)
        return "nearest levels " + ", ".join(f"{round(level, 6) + 0:g}" for level in levels)
    gap = piece.gap_at(energy, depth)
    return f"n = {W3.text(gap.n)}, {gap.status}. {gap.note}"


def _draw(chart: Any, title: str, path: Path) -> None:
    """Write the chart to `path`, in the format that its suffix names."""
    from w3lab.plots import export, picture  # This takes seconds, which other commands need not spend.

    kind = path.suffix[1:].lower()
    write_atomically(path, export.table(chart) if kind == "csv" else picture(chart, title, kind))


def _picture_and_table(output: Path | None) -> tuple[Path | None, Path | None]:
    """The output as (picture, None) or as (None, table), by its suffix."""
    return (None, output) if output and output.suffix.lower() == ".csv" else (output, None)


def _as_json(gap: Gap) -> dict[str, Any]:
    """Return the gap's fields for JSON, with None in place of NaN."""
    return {key: None if value != value else value for key, value in asdict(gap).items()}


def _as_line(gap: Gap, kind: Invariant) -> str:
    """Describe one gap in a line of text, with the symbol of its invariant."""
    place = f"gap {gap.index} at {gap.quasienergy:.6g}, width {gap.width:.5g}"
    return f"{place}: {kind.symbol} = {kind.text(gap.n)}, {gap.status}. {gap.note}".strip()
