"""A scan as an xarray Dataset, on disk as NetCDF, and as a table."""

import csv
import io
import json
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from w3core._arrays import Reals
from w3core._version import __version__
from w3core.errors import W3Error
from w3core.scans.tile import CODE, STATUSES, Plan, Points

if TYPE_CHECKING:
    import xarray

FORMAT = 1
VARIABLES = ("n", "width", "quasienergy")
RESERVED = (*VARIABLES, "status", "chern", "error", "gap", "band")
_FINGERPRINT_POINTS = 7


class ScanFileError(W3Error):
    """A scan cannot be resumed from this file, or saved to it."""


def describe(plan: Plan) -> dict[str, Any]:
    """The attributes that say what was computed."""
    factory = getattr(plan.factory, "func", plan.factory)  # the function behind a functools.partial
    return {
        "format": FORMAT,
        "version": __version__,
        "model": str(getattr(factory, "name", getattr(factory, "__name__", type(factory).__name__))),
        "model_digest": str(getattr(factory, "identity", "")) or "none",
        "model_fingerprint": _fingerprint(plan),
        "fixed": json.dumps(dict(plan.fixed), sort_keys=True, default=_plain),
        "N": plan.N or 0,
        "effort": plan.effort,
    }


def _plain(value: object) -> object:
    """For JSON. Other objects are known by their type; the fingerprint tells two of them apart."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return str(value) if isinstance(value, complex) else type(value).__name__


def _fingerprint(plan: Plan) -> Reals:
    """A few numbers from H at points across the scan: a function is known by what it does, not by its name."""
    numbers = np.zeros((_FINGERPRINT_POINTS, 3))
    fractions = np.arange(1, 17)[:, None] * np.array([0.8191725, 0.6710436, 0.5497005]) % 1
    for row, index in enumerate(np.linspace(0, math.prod(plan.shape) - 1, _FINGERPRINT_POINTS).astype(int)):
        try:
            model = plan.model(int(index))
            h = model.bloch(fractions[:, 0], fractions[:, 1], fractions[:, 2] * model.period).ravel()
        except Exception:  # the scan records it
            continue
        mix = h @ np.exp(1j * np.arange(len(h)) ** 2)
        numbers[row] = mix.real, mix.imag, model.period * model._handedness
    return numbers.ravel()


def to_dataset(plan: Plan, points: Points, attributes: dict[str, Any]) -> "xarray.Dataset":
    import xarray  # takes a second, which only scans need to spend

    names, gaps = tuple(plan.axes), points.status.shape[1]
    shape, counted = (*plan.shape, gaps), np.arange(1, gaps + 1)
    errors = np.zeros(len(points.status), f"U{max(map(len, points.errors.values()), default=1)}")
    errors[list(points.errors)] = list(points.errors.values())
    data: dict[str, Any] = {
        name: ((*names, "gap"), points.values[..., column].reshape(shape)) for column, name in enumerate(VARIABLES)
    }
    data["status"] = ((*names, "gap"), np.array(STATUSES)[points.status].reshape(shape))
    data["chern"] = ((*names, "band"), chern_numbers(points).reshape(shape))
    data["error"] = (names, errors.reshape(plan.shape))
    return xarray.Dataset(data, {**plan.axes, "gap": counted, "band": counted}, attributes)


def points_of(dataset: "xarray.Dataset") -> Points:
    gaps = dataset.sizes["gap"]
    status = np.array([CODE[status] for status in dataset["status"].values.ravel()], np.int8)
    values = np.stack([dataset[name].values for name in VARIABLES], axis=-1)
    return Points(status.reshape(-1, gaps), values.reshape(-1, gaps, 3))


def chern_numbers(points: Points) -> Reals:
    """n above − n below each band. NaN unless both gaps have a number."""
    n = points.values[..., 0]
    below = np.roll(n, 1, axis=1)
    below[:, 0] = n[np.arange(len(n)), (points.status != CODE["absent"]).sum(axis=1) - 1]
    return n - below


def to_netcdf(dataset: "xarray.Dataset") -> bytes:
    return bytes(dataset.to_netcdf(engine="scipy"))


def save(dataset: "xarray.Dataset", path: Path) -> None:
    """Atomically: a kill leaves the old file or the new one."""
    temporary = path.with_name(f".{path.name}.part")
    try:
        with temporary.open("wb") as file:
            file.write(to_netcdf(dataset))
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise ScanFileError(f"cannot save the scan to {path}: {error.strerror}") from error


def resume(path: Path, plan: Plan, attributes: dict[str, Any]) -> tuple[Points, float]:
    """The points in a file of this same scan, and the effort with which they were computed."""
    import xarray

    try:
        stored = xarray.load_dataset(path, engine="scipy")
        if stored.attrs["format"] > FORMAT:
            raise ScanFileError(f"{path} has format {stored.attrs['format']}, from a newer W3 Lab; upgrade to read it")
        if difference := _difference(stored, plan, attributes):
            raise ScanFileError(f"{path} holds another scan: {difference}. It was left as it is; choose another path")
        return points_of(stored), float(stored.attrs["effort"])
    except ScanFileError:
        raise
    except Exception as error:
        raise ScanFileError(
            f"{path} is not a scan of W3 Lab, or is damaged. It was left as it is; choose another path"
        ) from error


def _difference(stored: "xarray.Dataset", plan: Plan, wanted: dict[str, Any]) -> str:
    found = stored.attrs
    if found["model"] != wanted["model"]:
        return f"its model is {found['model']!r}"
    if (names := stored["error"].dims) != tuple(plan.axes):
        return f"its axes are {', '.join(map(str, names))}"
    for name, values in plan.axes.items():
        axis = stored[name].values
        if axis.shape != values.shape or not np.allclose(axis, values, rtol=1e-13, atol=0):
            return f"its axis {name} has {len(axis)} values from {axis[0]:g} to {axis[-1]:g}"
    if json.loads(found["fixed"]) != json.loads(wanted["fixed"]):
        return f"its fixed parameters are {found['fixed']}"
    if found["N"] != wanted["N"]:
        return f"its grid is N = {found['N']}" if found["N"] else "it is refined, with no fixed N"
    same_h = np.allclose(found["model_fingerprint"], wanted["model_fingerprint"], rtol=1e-10, atol=1e-10)
    return "" if same_h and found["model_digest"] == wanted["model_digest"] else "its model is defined differently"


def to_csv(dataset: "xarray.Dataset") -> str:
    """One row for each point and gap."""
    frame = dataset[[*VARIABLES, "status", "error"]].to_dataframe(dataset["n"].dims).reset_index()
    frame["chern_of_band_below"] = dataset["chern"].values.ravel()
    return csv_text(list(frame.columns), frame.itertuples(index=False))


def csv_text(header: list[str], rows: Any) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(map(_cell, row) for row in (header, *rows))
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str):  # a spreadsheet would run such text as a formula
        return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else f"{value + 0:.10g}"
    return value
