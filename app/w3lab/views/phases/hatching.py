"""What a diagram's proof covers: as a sentence, and as light hatching over the rest."""

import math

import numpy as np
from scipy import ndimage

from w3core.scans import Diagram
from w3lab.plots import Key, Layer
from w3lab.views.phases.frame import Frame

_COLOUR = "#4a5563"
# These are in pixels of the proof, of which a window has 256 along each side.
_THINNEST = 7  # An unproved area that is thinner counts as a tube round a curve, and is left plain.
_SPACING = 7  # between the lines
KEY = Key("▨", _COLOUR, "not proved")


def is_attempted(diagram: Diagram) -> bool:
    """Whether a proof was asked for and has come to its end, with or without success."""
    return diagram.finished and (diagram.cover is not None or "obstacle" in diagram.attributes)


def sentence(diagram: Diagram) -> str:
    """Say how much of the diagram is proved, or why nothing is. It is "" if no proof was attempted."""
    if not is_attempted(diagram):
        return ""
    if diagram.cover is None:
        return f"Not proved: {diagram.attributes['obstacle']}."
    if not diagram.cover.proved:
        return "Checked, but not proved: the model can only be sampled."
    return f"{math.floor(100 * diagram.proved)}% proved."


def layer(diagram: Diagram, frame: Frame) -> Layer:
    """Diagonal lines over the areas that show a number which is not proved."""
    lines = np.empty((0, 2, 2))
    if is_attempted(diagram):
        wide = ndimage.binary_opening(diagram.unproved, np.ones((_THINNEST, _THINNEST)))
        # The lines are laid out on the picture's own pixels, so that they stay straight on a logarithmic axis.
        middles = ((np.arange(len(wide)) + 0.5) / len(wide)).repeat(2).reshape(-1, 2)
        columns, rows = (diagram.places(frame.values(middles)) * len(wide)).astype(int).clip(0, len(wide) - 1).T
        x, y = np.nonzero(wide[np.ix_(columns, rows)])
        # Sorted by diagonal and then along it, the pixels of one line follow each other.
        order = np.lexsort((x, x - y))
        pixels = np.column_stack([x, y])[order][(x - y)[order] % _SPACING == 0]
        if len(pixels):
            starts = np.append(True, (np.diff(pixels, axis=0) != 1).any(axis=1))
            lines = np.stack([pixels[starts], pixels[np.roll(starts, -1)] + 1], axis=1) / len(wide)
    (x, y), (x1, y1) = frame.values(lines).transpose(1, 2, 0)
    return Layer("segments", {"x": x, "y": y, "x1": x1, "y1": y1}, {"colour": _COLOUR, "alpha": 0.28, "size": 0.8})
