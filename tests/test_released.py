"""What was written for the release ecae7e1 goes on working. Add to this file, and change nothing in it."""

import inspect
import shutil
import subprocess
import sys
from urllib.parse import parse_qsl

import pytest

import w3core as w3
from samples import DATA
from w3core.model.gallery import GALLERY
from w3lab.page.state import State

RELEASED = DATA / "ecae7e1"
LINKS = [
    "model=rudner&J=1.5&delta=0.2&N=12&t=0.5&camera=10,30&view=period&full=cubes",
    "view=strip,map&strip.edge=1,1&strip.width=12&map.x=omega&map.y=mass&map.window=2,5,0,1&map.colour=width2",
    "map.colour=C1&map.grid=true&map.stopped=true&closeup.cube=0.1,0.2,0.7,2&curvature.band=2",
    "view=edge&packet.gap=2&packet.start=1,0&packet.removed=0.6,-0.97&packet.click=remove",
    "view=algorithm&algorithm.map=ball&algorithm.w=3",
    "model=hofstadter&p=2&q=5&Jx=1&Jy=3&driven=false&view=bulk",
]


def test_a_program_runs_and_its_scans_resume(tmp_path):
    """The scans are the program's own, stopped by the release after their first point."""
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    assert len(list(tmp_path.glob("*.nc"))) == 4
    done = subprocess.run([sys.executable, "program.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("link", LINKS)
def test_a_link_sets_all_that_it_names(link):
    state = State(GALLERY, [])
    assert state.change(dict(parse_qsl(link))) == []
    assert set(parse_qsl(link)) <= set(parse_qsl(state.address()))


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (w3.Model, "lattice sites hoppings period breaks"),
        (w3.Model.from_bloch, "h period breaks"),
        (w3.invariants, "model N effort"),
        (w3.scan, "factory axes fixed N executor path effort progress"),
        (w3.strip, "model width points along"),
        (w3.winding, "U N grid effort"),
    ],
)
def test_arguments_keep_their_names_and_places(function, arguments):
    assert " ".join(inspect.signature(function).parameters).startswith(arguments)
