"""The rules of docs/architecture.md that import-linter cannot state."""

import configparser
import importlib
from pathlib import Path

import pytest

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
