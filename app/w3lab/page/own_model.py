"""A model that the visitor uploads or types."""

import base64
import binascii
from typing import NamedTuple

from w3core.errors import ArgumentError, LimitError
from w3core.files import read_family
from w3core.model import Family
from w3lab.page.state import RESERVED
from w3lab.typed import read_number
from w3lab.views import one_gap

MAX_UPLOAD = 32_000_000  # bytes, of all files together and as they are sent


class OwnModel(NamedTuple):
    """A model that the visitor brought, with what it was read from."""

    family: Family
    source: str  # its TOML, or "" for Wannier90 files
    files: list[str]  # the names of its Wannier90 files
    start: dict[str, float]  # values to open with, in place of the defaults


def read_upload(encoded: dict[str, str], k3: str) -> OwnModel:
    """Read uploaded files as a model, in a worker.

    `encoded` maps their names to base64. `k3` is the typed third momentum of a 3D Wannier90 model, or empty. A large
    Wannier90 model starts without light.
    """
    try:
        files = {str(name)[:200]: base64.b64decode(content, validate=True) for name, content in encoded.items()}
    except (binascii.Error, TypeError, AttributeError):
        raise ArgumentError("the upload arrived damaged") from None
    if sum(map(len, files.values())) > MAX_UPLOAD:
        raise LimitError(f"the files are larger than the limit of {MAX_UPLOAD // 10**6} MB")
    try:
        options = {"k3": read_number(k3)} if k3.strip() else {}
    except ArgumentError as error:
        raise ArgumentError(f"k3: {error}") from None
    family = read_family(files, **options)
    if clashes := sorted(family.parameters.keys() & RESERVED):
        raise ArgumentError(f"the page uses the name {clashes[0]} itself; call that parameter otherwise")
    model = family()  # a model that fails at its own defaults must not replace a good one
    if family.text:
        return OwnModel(family, family.text, [], {})
    in_the_dark = len(model.sites) > one_gap.MANY_BANDS and "A0" in family.parameters
    return OwnModel(family, "", [name for name in files if not name.startswith("._")], {"A0": 0} if in_the_dark else {})
