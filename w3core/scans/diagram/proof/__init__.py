"""The proof that no boundary is missing. docs/certified.md has the argument.

Boxes in (μ1, μ2, x, y) are halved until a gap is proved open in each. The window is divided into *pixels*, and what
stays unproved is a *tube* of pixels round each curve. Read boxes, then corners and its two tests, then proof and cover.
"""

from w3core.scans.diagram.proof.boxes import PIXELS
from w3core.scans.diagram.proof.cover import HALF_DIAGONAL, NO_NUMBER, Cover, centres, numbers_of, widest_disc
from w3core.scans.diagram.proof.proof import Proof

__all__ = ["HALF_DIAGONAL", "NO_NUMBER", "PIXELS", "Cover", "Proof", "centres", "numbers_of", "widest_disc"]
