"""The rules of docs/architecture.md that import-linter cannot state."""

import configparser
import importlib
import re
from pathlib import Path

import pytest

from w3core.topology import INVARIANTS

ROOT = Path(__file__).parents[1]
FOLDERS = {
    ".".join(folder.relative_to(package.parent).parts): folder
    for package in (ROOT / "w3core", ROOT / "app/w3lab")
    for folder in sorted({file.parent for file in package.rglob("*.py")})
}


@pytest.mark.parametrize("name", FOLDERS)
def test_a_folder_is_small_and_says_what_it_offers(name):
    assert len([file for file in FOLDERS[name].glob("*.py") if file.stem != "__init__"]) <= 12
    door = importlib.import_module(name)
    assert door.__doc__
    assert door.__all__
    assert [export for export in door.__all__ if not hasattr(door, export)] == []


def test_the_linter_guards_every_front_door():
    contracts = configparser.ConfigParser()
    contracts.read(ROOT / ".ci/imports.ini", encoding="utf-8")
    guarded = {(rule.get("protected_modules"), rule.get("allowed_importers")) for rule in contracts.values()}
    assert [name for name in FOLDERS if "." in name and (f"{name}.*", name) not in guarded] == []


def test_few_files_spell_out_an_invariants_name():
    """The others ask the `Invariant` object, so that a new one needs no branches all over the code."""
    names = re.compile("|".join(f"[\"']{name}[\"']" for name in INVARIANTS))
    sources = [file for folder in FOLDERS.values() for file in folder.glob("*.py")]
    assert len([file for file in sources if names.search(file.read_text(encoding="utf-8"))]) <= 6
