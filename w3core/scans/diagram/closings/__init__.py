"""Finding where a gap closes, and following that along a curve.

Read local, newton, guesses, curves, records and charges, in this order. `algebra` holds their small compiled steps,
and `borders` the lines that no equation describes.
"""

from w3core.scans.diagram.closings.borders import border, bracket
from w3core.scans.diagram.closings.curves import SAG, follow
from w3core.scans.diagram.closings.guesses import ClosingGuess, Sighting, guess_at, sighting
from w3core.scans.diagram.closings.local import BandBlock, LocalBands
from w3core.scans.diagram.closings.newton import find_closing, is_near
from w3core.scans.diagram.closings.records import Curve, GapOnCurve, left_of

__all__ = [
    "SAG",
    "BandBlock",
    "ClosingGuess",
    "Curve",
    "GapOnCurve",
    "LocalBands",
    "Sighting",
    "border",
    "bracket",
    "find_closing",
    "follow",
    "guess_at",
    "is_near",
    "left_of",
    "sighting",
]
