"""The lines of "Copy as Python" that fetch the page's model."""

import re

from w3core.model import GALLERY
from w3lab.views import Point

_HAMILTONIAN = re.compile(r"(hr|tb)\.dat|\.(tar|tar\.gz|tgz)$", re.I)


def family_lines(point: Point, source: str, files: list[str]) -> list[str]:
    """Write the lines that define `family`. `source` is its TOML, and `files` names its Wannier90 files, if any."""
    family = point.family
    if source:
        return [
            "source = (",
            *(f"    {line!r}" for line in source.splitlines(keepends=True)),
            ")",
            'path = Path(tempfile.mkdtemp()) / "model.toml"',
            'path.write_text(source, encoding="utf-8")',
            "family = w3.load_family(path)",
        ]
    if files:
        main = next((name for name in files if _HAMILTONIAN.search(name)), files[0])
        k3 = f", k3={point.values['k3']!r}" if "k3" in point.values else ""
        return [f"family = w3.load_family({main!r}{k3})  # the files that you uploaded, in this folder"]
    if GALLERY.get(family.name) is family:
        return [f"family = w3.models.{family.name}"]
    return [f"family = globals()[{family.name!r}]  # the function that you gave to w3lab.explore"]
