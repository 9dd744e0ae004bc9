"""A diagram as a JSON file, and its curves as a table."""

import json
import math
import operator
import os
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from w3core.errors import W3Error
from w3core.model import MAX_BANDS
from w3core.scans.dataset import LARGEST_N, csv_text
from w3core.scans.diagram.proof import NO_NUMBER, PIXELS, Cover
from w3core.scans.diagram.result import ROUGH, SAMPLED, UNEXPLAINED, Boundary, Diagram, Region
from w3core.scans.diagram.trust import judged
from w3core.scans.prepared import MOST_BANDS
from w3core.scans.tile import STATUSES
from w3core.scans.writing import require_writable, write_atomically
from w3core.support import Integers, Reals

FORMAT = 2
_KIND = "W3 Lab phase diagram"
_MAX_BYTES = 100_000_000  # A file is parsed in one piece, so this limits the memory.


class DiagramFileError(W3Error):
    """A diagram cannot be read from this file, or saved to it."""


def save_diagram(diagram: Diagram, path: str | os.PathLike[str]) -> None:
    """Write the diagram as JSON. The file is replaced in one step, so it is never left half written."""
    window = list(diagram.window.items())  # It is stored as a list, since tools may reorder an object's keys.
    stored = {"kind": _KIND, "format": FORMAT, **asdict(diagram), "window": window}
    stored["cover"] = diagram.cover and {"proved": diagram.cover.proved, "runs": list(map(_runs, diagram.cover.n))}
    text = json.dumps(stored, default=_listed, allow_nan=False)
    try:
        write_atomically(Path(path), text.encode())
    except OSError as error:
        raise DiagramFileError(f"cannot save the diagram to {path}: {error.strerror}") from error


def _listed(array: Reals) -> Any:
    """An array as nested lists, with None for NaN, which JSON lacks."""
    return np.where(np.isnan(array), None, array).tolist()  # type: ignore[call-overload]


def _runs(n: Integers) -> list[tuple[int | None, int]]:
    """One gap's pixels as pairs (number or None, how many in a row have it), with y running fastest."""
    flat = n.ravel()
    starts = np.append(0, np.flatnonzero(flat[1:] != flat[:-1]) + 1)
    pairs = zip(flat[starts].tolist(), np.diff(starts, append=len(flat)).tolist(), strict=True)
    return [(None if number == NO_NUMBER else number, count) for number, count in pairs]


def require_free(path: str | os.PathLike[str]) -> None:
    """Raise `DiagramFileError` unless the path can be written, and is new or holds an earlier diagram."""
    try:
        require_writable(Path(path))
    except OSError as error:
        raise DiagramFileError(f"cannot save the diagram to {path}: {error.strerror}") from error
    if Path(path).exists():
        load_diagram(path)


def load_diagram(path: str | os.PathLike[str]) -> Diagram:
    """Open a diagram that `phase_diagram` saved.

    Parameters
    ----------
    path : str or path-like
        The JSON file that was given to `phase_diagram` as ``path``.

    Returns
    -------
    Diagram
        The diagram. Its ``finished`` is false if the work was interrupted.

    Raises
    ------
    W3Error
        If the file cannot be read, is no diagram, is larger than 100 MB, or has a newer format.

    Examples
    --------
    >>> import w3core as w3
    >>> window = {"t2": (0.1, 0.2), "mass": (0, 0.2)}
    >>> _ = w3.phase_diagram(w3.models.haldane, window, path="haldane.json")
    >>> w3.load_diagram("haldane.json").n_at(0.15, 0.1)
    (-1, 0)
    """
    try:
        if os.path.getsize(path) > _MAX_BYTES:
            raise DiagramFileError(f"{path} is larger than the limit of {_MAX_BYTES // 10**6} MB for a diagram")
        stored = json.loads(Path(path).read_bytes())
        if stored["kind"] != _KIND:
            raise KeyError
        if stored["format"] > FORMAT:
            raise DiagramFileError(f"{path} has format {stored['format']}, from a newer W3 Lab; upgrade to read it")
        with np.errstate(over="ignore"):  # Absurd coordinates may overflow on their way to being refused.
            return _diagram(stored)
    except DiagramFileError:
        raise
    except OSError as error:
        raise DiagramFileError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        raise DiagramFileError(f"{path} is not a diagram of W3 Lab, or is damaged. It was left as it is") from None


def _diagram(stored: dict[str, Any]) -> Diagram:
    """Build a diagram from parsed JSON. Damage raises a built-in error, which `load_diagram` translates."""
    window = {str(name): (float(low), float(high)) for name, (low, high) in stored["window"]}
    if len(window) != 2 or not all(0 < high - low < math.inf for low, high in window.values()) or not stored["regions"]:
        raise ValueError
    boundaries = (
        Boundary(
            _count(b["gap"], 1),
            _pairs(b["points"], 2),
            _pairs(b["mu"], 0),
            _whole(b["change"]),
            _count(b["copies"], 0),
            bool(b["explained"]),
            str(b["description"]),
        )
        for b in stored["boundaries"]
    )
    regions = (
        Region(
            tuple(map(_whole, r["n"])),
            _pairs(r["outline"], 4),
            None if r["witness"] is None else tuple(_pairs([r["witness"]], 1)[0].tolist()),
            str(r["status"]),
            bool(r["anomalous"]),
            tuple(_pairs(hole, 4) for hole in r["holes"]),
            str(r["note"]),
        )
        for r in stored["regions"]
    )
    missed, finished = float(stored["largest_missed"]), bool(stored["finished"])
    diagram = Diagram(window, tuple(boundaries), tuple(regions), missed, finished, dict(stored["attributes"]))
    # Format 1 has no proof, and gives each region the status of its witness.
    cover = _cover(stored["cover"]) if stored["format"] > 1 and stored["cover"] is not None else None
    if not _is_sound(diagram):
        raise ValueError
    return judged(diagram, None) if cover is None else replace(diagram, cover=cover)


def _is_sound(diagram: Diagram) -> bool:
    """Whether the parts of a diagram that was read are such as a computation can give."""
    lines = [boundary.points for boundary in diagram.boundaries]
    lines += [line for region in diagram.regions for line in (region.outline, *region.holes)]
    return (
        0 <= diagram.largest_missed < 10
        and all(np.abs(diagram.places(line) - 0.5).max() < 1 for line in lines)
        and all(len(x.mu) == len(x.points) and x.gap <= MAX_BANDS for x in diagram.boundaries)
        and all(len(region.n) <= MAX_BANDS for region in diagram.regions)
        and {region.status for region in diagram.regions} <= {*STATUSES, ROUGH, SAMPLED, UNEXPLAINED}
    )


def _cover(stored: dict[str, Any]) -> Cover:
    """Undo `_runs` for each gap."""
    if not 0 < len(stored["runs"]) <= MOST_BANDS or not isinstance(stored["proved"], bool):
        raise ValueError
    n = np.empty((len(stored["runs"]), PIXELS**2), np.int32)
    for own, runs in zip(n, stored["runs"], strict=True):
        counts = [operator.index(count) for _, count in runs]
        if sum(counts) != len(own) or min(counts) < 1:
            raise ValueError
        own[:] = np.repeat(np.array([NO_NUMBER if x is None else _whole(x) for x, _ in runs], np.int32), counts)
    return Cover(n.reshape(-1, PIXELS, PIXELS), stored["proved"])


def _whole(value: object) -> int | None:
    return None if value is None else _count(value, -LARGEST_N)


def _count(value: object, least: int) -> int:
    if type(value) is int and least <= value <= LARGEST_N:
        return value
    raise ValueError


def _pairs(rows: Any, least: int) -> Reals:
    """The rows as an array [row, 2] of at least `least` rows. NaN is allowed only if `least` is 0, as it is for μ."""
    array = np.array(rows, float)
    if array.shape[1:] != (2,) or len(array) < least or np.isinf(array).any() or (least and np.isnan(array).any()):
        raise ValueError
    return array


def diagram_csv(diagram: Diagram) -> str:
    """The boundaries as CSV text, with one row for each vertex. Boundaries are numbered from 1."""
    rows = (
        (index, boundary.gap, "" if boundary.change is None else boundary.change, *point, *mu)
        for index, boundary in enumerate(diagram.boundaries, 1)
        for point, mu in zip(boundary.points, boundary.mu, strict=True)
    )
    return csv_text(["boundary", "gap", "change", *diagram.window, "mu1", "mu2"], rows)
