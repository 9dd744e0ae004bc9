import threading

import panel as pn
import pytest

import w3core as w3
import w3lab
from samples import numbers, sample_of
from served import free_port, wait_until


def test_python_sets_values_and_watches_the_result():
    explorer, seen = w3lab.Explorer(w3.models.graphene, views=(), omega=8), []
    assert numbers(explorer.wait()) == (-1, 0)
    explorer.param.watch(lambda event: seen.append(event.new and numbers(event.new)), "result")
    for omega in (3.5, -1):
        explorer.omega = omega
        explorer.wait()
    assert seen == [(-1, 2), None]
    assert "J" not in explorer.param
    assert "A0" not in w3lab.Explorer(w3.models.rudner, views=()).param


def test_a_chain_gets_its_own_index_and_views():
    explorer = w3lab.Explorer(w3.models.ssh, views=("indices",))
    assert (explorer.wait().invariant, numbers(explorer.wait())) == ("chiral", (1, -1))


def test_a_slow_model_blocks_no_slider_and_the_newest_value_wins():
    gate, asked = threading.Event(), []

    def slow(omega=3.5):
        asked.append(omega)
        gate.wait(60)
        return w3.models.graphene(0.7, omega)

    explorer = w3lab.Explorer(slow, views=())
    for omega in (4, 5, 6, 8):
        explorer.omega = omega
    assert (explorer.busy, explorer.result) == (True, None)
    gate.set()
    assert numbers(explorer.wait()) == (-1, 0)
    assert set(asked) == {3.5, 8}


@pytest.mark.parametrize(
    "view", sample_of(["strip", "disorder", "cubes", "winding", "lattice", "curvature", "bands", "closeup"], quick=3)
)
def test_a_view_renders(view):
    layout = w3lab.Explorer(w3.models.hofstadter, views=[view], Jy=5.4, Jx=3, N=8).__panel__()
    wait_until(lambda: (panes := layout.select(pn.pane.HoloViews)) and all(pane.object is not None for pane in panes))
    assert any(type(model).__name__ == "GlyphRenderer" for model in layout.get_root().references())
    layout[0].object._drawing.want(None)  # A view that fills in would go on during the other tests.


def test_bad_input_names_its_cause():
    with pytest.raises(w3.W3Error, match="did you mean 'strip'"):
        w3lab.Explorer(w3.models.rudner, views=["stripe"])
    with pytest.raises(w3.W3Error, match="name result itself"):
        w3lab.Explorer(lambda result=1.0: w3.models.rudner())


def test_explore_takes_its_own_port_again():
    options = {"port": free_port(), "block": False, "browser": False}
    first, second = w3lab.explore(w3.models.rudner, **options), w3lab.explore(w3.models.haldane, **options)
    second.stop()
    assert first.url == second.url


def test_one_gap_is_followed():
    explorer = w3lab.Explorer(w3.models.graphene, views=["map"], at=1.75)
    assert (explorer.wait().n, explorer.result.status) == (2, "certified")
    explorer.at = 1.0  # inside a band
    assert explorer.wait() is None
    wait_until(lambda: "no gap, so no n" in explorer._headline.object)
    explorer.at = None
    assert numbers(explorer.wait()) == (-1, 2)
    explorer._drawing.want(None)


def test_a_parameter_that_is_called_at_stays_the_models():
    explorer = w3lab.Explorer(lambda at=3.5: w3.models.graphene(0.7, at), views=(), at=8)
    assert numbers(explorer.wait()) == (-1, 0)


@pytest.mark.parametrize("ranges", [{"mass": (0, 2)}, {"mass": (0, 2), "t2": (0.1, 0.2)}])
def test_the_map_of_a_function_that_cannot_be_pickled_is_finished(ranges):
    lock = threading.Lock()

    def with_one(mass=0.2):
        with lock:
            return w3.models.haldane(mass)

    def with_two(mass=0.2, t2=0.15):
        with lock:
            return w3.models.haldane(mass, t2)

    explorer = w3lab.Explorer(with_one if len(ranges) == 1 else with_two, ranges, views=["map"])
    work = explorer._works["map"]
    wait_until(lambda: work.parts and work.fraction == 1)
    levels, diagrams, _ = work.with_progress(explorer._point).extra
    found = {region.n[0] for region in diagrams[0].regions} if diagrams else set(levels[-1].shown.values[:, 0, 0])
    assert found == {-1, 0}
