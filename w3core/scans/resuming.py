"""A scan's file: saving it, and taking from it only what the same scan would compute again."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from w3core.errors import W3Error
from w3core.scans.checksum import TOLERANCE
from w3core.scans.dataset import FORMAT, LARGEST_N, points_of, to_netcdf
from w3core.scans.recognition import checksum_at, same_outline
from w3core.scans.tile import CODE, Plan, Points
from w3core.scans.writing import write_atomically
from w3core.support import Flags, Reals
from w3core.topology import W3

if TYPE_CHECKING:
    import xarray


class ScanFileError(W3Error):
    """A scan cannot be resumed from this file, or saved to it."""


class Stored(NamedTuple):
    """What a file holds of a scan."""

    points: Points
    effort: float  # with which they were computed
    unconfirmed: Flags  # the points that have results, but nothing to show that these still hold


def save(dataset: "xarray.Dataset", checksums: Reals, walked: str, path: Path) -> None:
    """Write the Dataset atomically as NetCDF, with each point's checksum and the names that went into those."""
    try:
        write_atomically(path, to_netcdf(dataset.assign_attrs(checksums=checksums, checksums_of=walked)))
    except OSError as error:
        raise ScanFileError(f"cannot save the scan to {path}: {error.strerror}") from error


def resume(path: Path, plan: Plan, attributes: dict[str, Any], walked: str) -> Stored:
    """Read a file of the scan that has these `attributes`. Any other file raises a `ScanFileError`."""
    import xarray

    try:
        stored = xarray.load_dataset(path, engine="scipy")
        stored = stored.rename({name: stored[name].attrs.get("long_name", name) for name in stored.dims})
        if stored.attrs["format"] > FORMAT:
            raise ScanFileError(f"{path} has format {stored.attrs['format']}, from a newer W3 Lab; upgrade to read it")
        points = _points(stored, walked)
        finished = points.status[:, 0] > CODE["failed"]
        difference = _other_grid(stored, plan, attributes)
        # Where no point has worked yet, the file does not even tell whether the function makes models or samples.
        if not difference and finished.any():
            difference = _other_question(stored, plan, attributes) or _other_outline(stored, plan, attributes, points)
        changed = "" if difference else _changed_point(plan, points, finished)
        # With the same digest it is the same scan, which starts afresh if its models are now read in another way.
        if difference := difference or ("" if plan.immutable else changed):
            raise ScanFileError(f"{path} holds another scan: {difference}. It was left as it is; choose another path")
        effort = float(stored.attrs["effort"])
        if changed:
            return Stored(Points.pending(len(finished)), effort, np.zeros_like(finished))
        # A proof for a model that cannot change stays true. Any other result needs its checksum.
        may_be_stale = (points.status == CODE["converged"]).any(axis=1) | (not plan.immutable)
        return Stored(points, effort, finished & may_be_stale & np.isnan(points.checksums))
    except ScanFileError:
        raise
    except Exception as error:
        raise ScanFileError(
            f"{path} is not a scan of W3 Lab, or is damaged. It was left as it is; choose another path"
        ) from error


def _points(stored: "xarray.Dataset", walked: str) -> Points:
    """The results in a file, with their warnings, and with their checksums if this version can compare those."""
    points = points_of(stored)
    n = np.nan_to_num(points.values[..., 0])
    if np.abs(n).max() > LARGEST_N or (n % 1).any():
        raise ValueError
    messages = stored["error"].values.ravel().tolist()
    points.errors = {index: message for index, message in enumerate(messages) if message}
    if stored.attrs.get("checksums_of") == walked:
        points.checksums = np.array(stored.attrs["checksums"], float).reshape(len(points.status))
    return points


def _other_grid(stored: "xarray.Dataset", plan: Plan, wanted: dict[str, Any]) -> str:
    """A phrase that says how the stored name or parameters differ from the plan's, or "" if they do not."""
    found = stored.attrs
    if found["model"] != wanted["model"]:
        return f"its model is {found['model']!r}"
    if (names := stored["error"].dims) != tuple(plan.axes):
        return f"its axes are {', '.join(map(str, names))}"
    for name, values in plan.axes.items():
        axis = [int(value) if isinstance(value, str) else value for value in stored[name].values.tolist()]
        # Floats may have been rounded otherwise, but two seeds that differ by 1 have nothing in common.
        is_rounded = values.dtype.kind == "f" and len(axis) == len(values)
        if not (np.allclose(np.array(axis, float), values, 1e-13, 0) if is_rounded else axis == values.tolist()):
            return f"its axis {name} has {len(axis)} values from {axis[0]} to {axis[-1]}"
    if json.loads(found["fixed"]) != json.loads(wanted["fixed"]):
        return f"its fixed parameters are {found['fixed']}"
    return ""


def _other_question(stored: "xarray.Dataset", plan: Plan, wanted: dict[str, Any]) -> str:
    """Do `_other_grid` for what is computed at each point."""
    found = stored.attrs
    if found["N"] != wanted["N"]:
        return f"its grid is N = {found['N']}" if found["N"] else "it is refined, with no fixed N"
    if ("conductance" in stored.data_vars) != plan.of_samples:
        return "it holds models" if plan.of_samples else "it holds samples"
    if found.get("at") != wanted.get("at"):
        return f"it follows the gap at {found['at']:g}" if "at" in found else "it holds all gaps"
    if found.get("invariant") != wanted.get("invariant"):
        return f"its invariant is {found.get('invariant', W3.name)}"
    return ""


def _other_outline(stored: "xarray.Dataset", plan: Plan, wanted: dict[str, Any], points: Points) -> str:
    """Do `_other_grid` for the digest and the outline of the models, which files of all versions hold."""
    found = stored.attrs
    failed = points.status[:, 0] == CODE["failed"]
    same_h = same_outline(plan, found["model_fingerprint"], wanted["model_fingerprint"], failed)
    return "" if same_h and found["model_digest"] == wanted["model_digest"] else "its model is defined differently"


def _changed_point(plan: Plan, points: Points, finished: Flags) -> str:
    """Build each finished point that has a checksum again, and name the first that differs, or else return ""."""
    for index in filter(plan.is_watched, np.flatnonzero(finished & ~np.isnan(points.checksums)).tolist()):
        now = checksum_at(plan, index)
        if not abs(now - points.checksums[index]) <= TOLERANCE:
            where = ", ".join(f"{name} = {plan.values(index)[name]}" for name in plan.axes)
            return f"its model is defined differently at {where}" + ", where the function now fails" * math.isnan(now)
    return ""
