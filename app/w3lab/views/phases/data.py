"""The numbers behind the phase diagram, as files and as a script."""

from dataclasses import replace
from typing import TYPE_CHECKING

from w3core.errors import ArgumentError
from w3core.scans import describe, diagram_csv, to_csv, to_dataset, to_netcdf
from w3lab.views.phases import pixels
from w3lab.views.phases.window import axis_names, fixed_values, logs, window
from w3lab.views.view import Point, picture_line

if TYPE_CHECKING:
    import xarray


def as_csv(point: Point) -> str:
    """What the picture shows: its pixels, or else its curves."""
    if pixels.are_wanted(point) or not point.extra.diagrams:
        return to_csv(_scan(point))
    return diagram_csv(point.extra.diagrams[-1])


def as_netcdf(point: Point) -> bytes:
    """The diagram as a scan."""
    return to_netcdf(_scan(point))


def _scan(point: Point) -> "xarray.Dataset":
    """The finest pixels that are complete."""
    levels = point.extra.levels
    if not levels:
        raise ArgumentError("there is no diagram to save")
    level = next((level for level in levels[::-1] if not len(level.shown.missing)), levels[0])
    plan = replace(level.plan, N=point["N"] if level.fixed else None)
    return to_dataset(plan, level.shown, describe(plan))


def script(point: Point) -> list[str]:
    """The lines that compute the diagram, and draw it in the same colouring."""
    invariant = pixels.invariant(point)
    options = "" if invariant.on_grid else f', invariant="{invariant.name}"'
    options += "" if point.energy is None else f", at={point.energy}"
    look = "" if point["map.colour"] == "phase" else f", colour={point['map.colour']!r}"
    if not pixels.are_wanted(point):
        spans = dict(zip(axis_names(point), window(point), strict=True))
        logarithmic = [name for name, is_log in zip(axis_names(point), logs(point), strict=True) if is_log]
        look += f", log={logarithmic!r}" if logarithmic else ""
        call = f"w3.phase_diagram(family, {spans!r}, {fixed_values(point)!r}{options})"
        return [f"diagram = {call}", "print(diagram)", picture_line("diagram", look)]
    if not (plans := pixels.plans(point)):
        return ["# The model has no parameter to draw it over."]
    axes = []
    for name, axis in plans[-1].axes.items():
        spaced = f"np.linspace({axis[0]:.15g}, {axis[-1]:.15g}, {len(axis)})"
        axes.append(f"{name!r}: {axis.tolist() if axis.dtype.kind == 'i' else spaced}")
    options += f", N={point['N']}" if point.maps_the_grid else f", effort={pixels.effort(point)}"
    scan = f"phases = w3.scan(family, axes, {fixed_values(point)!r}{options})"
    return [f"axes = {{{', '.join(axes)}}}", scan, picture_line("phases", look)]
