"""A scan as an xarray Dataset, as NetCDF, and as a table."""

import csv
import io
import json
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from w3core._version import __version__
from w3core.scans.recognition import outline
from w3core.scans.tile import CODE, STATUSES, Plan, Points
from w3core.support import Reals
from w3core.topology import W3

if TYPE_CHECKING:
    import xarray

# Format 2 adds the attributes `at` and `invariant`, and format 3 samples. A scan gets the oldest that fits.
FORMAT = 3
VARIABLES = ("n", "width", "quasienergy")
# The Dataset uses these names itself, so no axis may have one.
RESERVED = (*VARIABLES, "status", "chern", "error", "gap", "band")
LARGEST_N = 1_000_000  # No computation within the limits gives a larger number, so a file with one is damaged.


def describe(plan: Plan) -> dict[str, Any]:
    """The Dataset's attributes, which say what was computed, and by which a file is recognised on resuming."""
    factory = getattr(plan.factory, "func", plan.factory)  # the function behind a functools.partial
    newer: dict[str, Any] = {} if plan.at is None else {"at": plan.at}
    if plan.invariant is not W3:
        newer["invariant"] = plan.invariant.name
    return newer | {
        "format": FORMAT if plan.of_samples else 2 if newer else 1,
        "version": __version__,
        "model": str(getattr(factory, "name", getattr(factory, "__name__", type(factory).__name__))),
        "model_digest": str(getattr(factory, "identity", "")) or "none",
        "model_fingerprint": outline(plan),
        "fixed": json.dumps(dict(plan.fixed), sort_keys=True, default=_plain),
        "N": plan.N or 0,
        "effort": plan.effort,
    }


def _plain(value: object) -> object:
    """A stand-in for a fixed parameter that JSON cannot hold.

    Anything but numbers and arrays is known only by its type. The checksums tell two such objects apart.
    """
    if isinstance(value, np.floating):
        return float(value)
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return str(value) if isinstance(value, complex) else type(value).__name__


def to_dataset(plan: Plan, points: Points, attributes: dict[str, Any]) -> "xarray.Dataset":
    """The results as a Dataset over the plan's axes, as docs/scans.md describes it. Gaps and bands count from 1."""
    import xarray  # The import takes a second, which only scans need to spend.

    names = tuple(plan.axes)
    gaps = points.status.shape[1]
    shape = (*plan.shape, gaps)
    counted = np.arange(1, gaps + 1)
    errors = np.zeros(len(points.status), f"U{max(map(len, points.errors.values()), default=1)}")
    errors[list(points.errors)] = list(points.errors.values())
    data: dict[str, Any] = {
        name: ((*names, "gap"), points.values[..., column].reshape(shape)) for column, name in enumerate(VARIABLES)
    }
    data["status"] = ((*names, "gap"), np.array(STATUSES)[points.status].reshape(shape))
    chern = chern_numbers(points) if plan.at is None and plan.invariant.on_grid else np.full(shape, np.nan)
    data["chern"] = ((*names, "band"), chern.reshape(shape))
    if (last := "conductance" if plan.of_samples else "anomalous") not in names:
        data[last] = (names, points.values[:, 0, 3].reshape(plan.shape))
    data["error"] = (names, errors.reshape(plan.shape))
    return xarray.Dataset(data, {**plan.axes, "gap": counted, "band": counted}, attributes)


def points_of(dataset: "xarray.Dataset") -> Points:
    """The results in a scan's Dataset, without the messages of the points that failed."""
    gaps = dataset.sizes["gap"]
    status = np.array([CODE[status] for status in dataset["status"].values.ravel()], np.int8)
    values = np.full((*dataset["n"].shape, 4), np.nan)
    values[..., :3] = np.stack([dataset[name].values for name in VARIABLES], axis=-1)
    for name in {"anomalous", "conductance"} & set(dataset.data_vars):
        values[..., 3] = dataset[name].values[..., None]
    return Points(status.reshape(-1, gaps), values.reshape(-1, gaps, 4))


def chern_numbers(points: Points) -> Reals:
    """The Chern numbers [point, band], as n above each band minus n below it.

    They are NaN unless both gaps have an n.
    """
    n = points.values[..., 0]
    below = np.roll(n, 1, axis=1)
    # Below the first band lies the point's last gap. Points may differ in their number of gaps.
    below[:, 0] = n[np.arange(len(n)), (points.status != CODE["absent"]).sum(axis=1) - 1]
    return n - below


def to_netcdf(dataset: "xarray.Dataset") -> bytes:
    """The Dataset as a NetCDF file. That takes only ASCII names, so an axis such as ω keeps its own in `long_name`."""
    dataset = dataset.assign_coords({name: _storable(dataset[name].values) for name in dataset.dims})
    foreign = [name for name in map(str, dataset.dims) if not name.isascii()]
    dataset = dataset.assign_coords({name: dataset[name].assign_attrs(long_name=name) for name in foreign})
    return bytes(dataset.rename({name: _ascii(name) for name in foreign}).to_netcdf(engine="scipy"))


def _storable(axis: Any) -> Any:
    """An axis in a type that NetCDF 3 has and that holds it exactly: int32, or else float64, or else decimal text."""
    if axis.dtype.kind not in "iuO":
        return axis
    largest = max(abs(int(axis.min())), abs(int(axis.max())))
    return axis.astype(np.int32 if largest < 2**31 - 1 else float if largest <= 2**53 else str)


def _ascii(name: str) -> str:
    """The name with each letter beyond ASCII spelt by its code point, so that ω becomes u03c9."""
    return "".join(letter if letter.isascii() else f"u{ord(letter):04x}" for letter in name)


def to_csv(dataset: "xarray.Dataset") -> str:
    """The scan as CSV text, with one row for each point and gap."""
    frame = (
        dataset[[*VARIABLES, "status", "error", *{"conductance"} & set(dataset.data_vars)]]
        .to_dataframe(dataset["n"].dims)
        .reset_index()
    )
    frame["chern_of_band_below"] = dataset["chern"].values.ravel()
    return csv_text(list(frame.columns), frame.itertuples(index=False))


def csv_text(header: list[str], rows: Any) -> str:
    """A table as CSV text that a spreadsheet can open safely. `rows` is an iterable of rows of values."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(map(_cell, row) for row in (header, *rows))
    return text.getvalue()


def _cell(value: object) -> object:
    """A value as it is written to CSV: a float with ten digits and no −0, NaN as nothing, and text made safe."""
    # A spreadsheet would run text that starts with one of these signs as a formula.
    if isinstance(value, str):
        return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else f"{value + 0:.10g}"
    return value
