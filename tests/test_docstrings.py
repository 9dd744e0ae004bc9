"""`help` is enough to use each public name, and the examples in it are right."""

import ast
import doctest
import inspect
import re
from pathlib import Path

import pytest

import w3core as w3
import w3lab
from w3core import bands, edges, samples, scans, topology

RESULTS = [
    topology.Invariants,
    topology.Gap,
    topology.Bands,
    topology.Cube,
    topology.Winding,
    edges.Strip,
    bands.FloquetSpectrum,
    scans.Diagram,
    scans.Boundary,
    scans.Region,
    samples.SampleGap,
    samples.FloquetStates,
]
DOCUMENTED_METHODS = {
    w3.Model: ["from_steps", "from_bloch", "bloch", "irradiated", "in_field", "sector"],
    w3.Sample: ["evolve", "states", "conductance", "gap_at"],
    topology.Invariants: ["gap_at"],
    topology.Winding: ["chern"],
    edges.Strip: ["edge_count", "edge_parity"],
    bands.FloquetSpectrum: ["weight", "spectral_function"],
    scans.Diagram: ["n_at"],
    w3lab.Explorer: ["wait"],
}
FUNCTIONS = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (w3, w3.maps, w3lab)
    for name in module.__all__
    if inspect.isfunction(getattr(module, name))
} | {f"{cls.__name__}.{name}": getattr(cls, name) for cls, names in DOCUMENTED_METHODS.items() for name in names}
MODELS = {f"models.{name}": getattr(w3.models, name) for name in w3.models.__all__}
CLASSES = {cls.__name__: cls for cls in (w3.Model, w3.Sample, w3.Status, w3lab.Explorer, *RESULTS)}
EVERYTHING = FUNCTIONS | MODELS | CLASSES


def section(text, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-+\n|\Z)", text, re.M | re.S)
    return found[1] if found else ""


def listed(text):
    return {name for line in re.findall(r"^(\S.*?) :", text, re.M) for name in re.findall(r"\w+", line)}


@pytest.mark.parametrize("name", [*FUNCTIONS, "Model", "Explorer"])
def test_a_function_lists_its_parameters_and_its_result(name):
    text, target = inspect.getdoc(EVERYTHING[name]), EVERYTHING[name]
    parameters = inspect.signature(target.__init__ if inspect.isclass(target) else target).parameters
    assert parameters.keys() - {"self"} <= listed(section(text, "Parameters"))
    assert inspect.isclass(target) or section(text, "Returns")


@pytest.mark.parametrize("name", MODELS)
def test_a_built_in_model_lists_its_parameters(name):
    assert MODELS[name].parameters.keys() == listed(section(inspect.getdoc(MODELS[name]), "Parameters"))


@pytest.mark.parametrize("result", RESULTS)
def test_a_result_lists_its_attributes(result):
    assert listed(section(inspect.getdoc(result), "Attributes"))


@pytest.mark.parametrize("name", EVERYTHING)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(EVERYTHING[name]), {}, name, None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(example)
    assert (failed, tried > 0) == (0, True)


def test_every_class_says_what_it_is():
    sources = [path for package in (w3, w3lab) for path in Path(package.__file__).parent.rglob("*.py")]
    classes = [
        node for path in sources for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.ClassDef)
    ]
    assert [node.name for node in classes if not ast.get_docstring(node)] == []
