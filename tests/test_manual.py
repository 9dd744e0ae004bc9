"""The manual's examples run, and its links lead somewhere."""

import os
import re
import shlex
import shutil
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import matplotlib.pyplot as plt
import numpy as np
import pytest
from click.testing import CliRunner

import w3core as w3
from samples import sample_of
from w3core.model.gallery import GALLERY
from w3lab.cli import main, serve
from w3lab.lessons.reader import parse_lesson
from w3lab.page.state import SETTINGS, State

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
TUTORIALS = [page for page in PAGES if page.startswith("tutorial-")]


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text(page), re.S | re.M)


def run(page, capsys):
    """In the README and the tutorials, a comment at the start of a line is a line that the block prints."""
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)  # noqa: S102
        shown = re.findall(r"^# (.*)", block, re.M) if page in ["README.md", *TUTORIALS] else []
        assert set(shown) <= set(capsys.readouterr().out.splitlines())


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python") and page not in TUTORIALS])
def test_the_python_examples_run(page, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    run(page, capsys)


@pytest.mark.parametrize("page", sample_of(sorted(TUTORIALS, key=lambda page: "disorder" in page), quick=2))
def test_a_tutorial_draws_the_picture_that_it_shows(page, tmp_path, monkeypatch, capsys):
    """After changing a tutorial, run this with W3LAB_RENEW_PICTURES=1 to store its new picture."""
    shutil.copytree(ROOT / "assets/models", tmp_path / "assets/models")
    monkeypatch.chdir(tmp_path)
    with plt.style.context("default"):
        run(page, capsys)
    plt.close("all")
    (link,) = re.findall(r"!\[.*\]\((\S+)\)", text(page))
    stored = PAGES[page].parent / link
    if os.environ.get("W3LAB_RENEW_PICTURES"):
        shutil.copy(stored.name, stored)
    # Another processor may move a few dots. Another curve or colour changes far more pixels.
    assert (np.abs(plt.imread(stored.name) - plt.imread(stored)).max(axis=2) > 0.1).mean() < 0.002


def test_the_commands_run(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "assets", tmp_path / "assets")
    monkeypatch.chdir(tmp_path)
    for command in "".join(blocks(page, "sh")[0] for page in ("scans.md", "samples.md", "chains.md")).splitlines():
        assert CliRunner().invoke(main, shlex.split(command)[1:], catch_exceptions=False).exit_code == 0, command
    assert (tmp_path / "map.png").exists()


def test_the_example_lesson_reads():
    assert parse_lesson(blocks("lessons.md", "markdown")[0], GALLERY).sets["map.colour"] == "n2"


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for link in map(urlsplit, re.findall(r"\]\((\S+?)\)", re.sub("`[^`\n]+`", "code", text(page)))):
        if link.hostname == "localhost":
            assert State(GALLERY, []).change(dict(parse_qsl(link.query))) == []
        elif not link.scheme:
            target = PAGES[page].parent / (link.path or page)
            assert target.exists(), link.path
            if link.fragment:
                headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
                assert link.fragment in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_every_setting_and_flag_is_described():
    assert [name for name in SETTINGS if f"`{name}`" not in text("page.md")] == []
    assert [p.name for p in serve.params if f"`{p.opts[0]}` | `{p.envvar}`" not in text("serving.md")] == []


def test_the_citation_names_this_version():
    assert f"\nversion: {w3.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
