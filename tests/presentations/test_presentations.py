"""The same physics, presented another way, gives the same answer or none. `make random-models` has the long run."""

import ast
import collections
import sys
from pathlib import Path
from unittest import mock

import pytest

import w3core
import w3lab
from presentations import chains
from presentations.trial import RECIPES, trial
from w3core.topology.proof import Verdict

# Each way to a number, by the function that makes the verdict.
ROUTES = {
    "prove_two_bands",
    "W3Prover.some_gaps",
    "Z2Prover.some_gaps",
    "OneGap._of_static",
    "OneGap._proved",
    "OneGap._converged",
    "KaneMele._of_static",
    "KaneMele._proved",
    "_TwoFlows._of_static",
    "ChiralProver._found",
    "MajoranaProver._found",
}


def _maker(frame):
    while frame.f_code.co_name.startswith("<"):  # a comprehension
        frame = frame.f_back
    owner = frame.f_locals.get("self")
    return f"{type(owner).__name__}." * (owner is not None) + frame.f_code.co_name


@pytest.fixture(scope="module")
def sample():
    """Two trials of each recipe, or one of the six slow ones, and the lines that made a verdict with a number."""
    made, plain = collections.Counter(), Verdict.__new__

    def recording(cls, shape, n=None, *rest, **named):
        caller = sys._getframe(1)
        if n is not None:
            made[_maker(caller), Path(caller.f_code.co_filename).name, caller.f_lineno] += 1
        return plain(cls, shape, n, *rest, **named)

    with mock.patch.object(Verdict, "__new__", recording):
        planes = [trial(seed) for seed in range(2 * len(RECIPES) - 6)]
        return planes + [chains.chain_trial(seed) for seed in range(8, 2 * len(chains.RECIPES))], made


def _in_the_source(wanted):
    for package in (w3core, w3lab):
        for path in Path(package.__file__).parent.rglob("*.py"):
            yield from ((path, node) for node in ast.walk(ast.parse(path.read_bytes())) if wanted(node))


def test_no_presentation_gives_another_number(sample):
    assert [outcome for outcome in sample[0] if outcome.wrong] == []


@pytest.mark.parametrize(
    ("seed", "twist"),
    [
        (219, "reaches far"),
        (612, "a tail"),
        (1404, "a tail"),
        (1891, "reaches far"),
        (438, "a far level"),
        (878, "a far level"),
    ],
)
def test_a_weak_magnet_among_weak_hoppings_gets_no_index(seed, twist):
    """These draws come closest to what a Wannier interpolation is allowed."""
    recipe = next(r for r in RECIPES if r.unnamed and r.twist.endswith(twist))
    assert trial(seed, recipe).found is None


def test_the_law_is_not_kept_by_giving_no_numbers(sample):
    due = [outcome for outcome in sample[0] if outcome.expected is not None]
    assert sum(outcome.found is None for outcome in due) <= 0.05 * len(due)
    assert sum(outcome.expected != 0 for outcome in due) >= 0.4 * len(due)


def test_every_line_that_gives_a_number_is_reached(sample):
    """A new proof fails here until a recipe leads to it."""

    def gives_a_number(node):
        if not (isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Verdict"):
            return False
        return len(node.args) > 1 and ast.unparse(node.args[1]) != "None"

    lines = {(path.name, node.lineno) for path, node in _in_the_source(gives_a_number)}
    assert lines == {(file, line) for _, file, line in sample[1]}
    assert {maker for maker, _, _ in sample[1]} == ROUTES


def test_every_file_that_names_a_trusted_status_is_reached(sample):
    def trusts(node):
        return isinstance(node, ast.Attribute) and ast.unparse(node) in ("Status.CERTIFIED", "Status.CONVERGED")

    reached_by = {
        "reports.py": "by gap_at",
        "winding.py": "by winding",
        "plane.py": "by diagram",
        "trust.py": "by proof",
    }
    only_read = {"readout.py", "transport.py"}
    reached_by |= {"tile.py": "by large scan", "sample.py": "by sample"}
    assert {path.name for path, _ in _in_the_source(trusts)} - only_read == set(reached_by)
    trusted = [outcome.story for outcome in sample[0] if outcome.status in ("certified", "converged")]
    for words in (*reached_by.values(), "by invariants", "by scan", "by math", "Bloch function", "tail"):
        assert any(words in story for story in trusted), words
