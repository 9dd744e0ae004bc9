import pytest

from colour_vision import VISIONS, least_distance
from w3core import models
from w3lab.plots import style
from w3lab.views.phases.phase_colours import class_colour, phase_name
from w3lab.views.view import answer_of


@pytest.mark.parametrize("vision", VISIONS)
def test_colours_that_must_be_told_apart_differ_for_every_eye(vision):
    assert least_distance([style.gap_colour(index) for index in (1, 2)], vision) > 30
    assert least_distance([style.gap_colour(index) for index in (1, 2, 3, 4)], vision) > 10
    assert least_distance([style.BOTTOM, style.TOP, style.BULK], vision) > 20
    assert least_distance([style.UP, style.DOWN], vision) > 20


@pytest.mark.parametrize("vision", VISIONS)
def test_the_largest_phases_of_graphene_differ_for_every_eye(vision):
    phases = [(-1, 0), (2, 0), (0, 2), (0, -4), (-1, 2), (-1, -4)]
    assert least_distance([class_colour(phase_name(n, all(n))) for n in phases], vision) > 15


def test_the_simulation_confuses_what_a_deuteranope_confuses():
    assert least_distance(["#ffb3c1", "#c3d9c1"], "normal") > 3 * least_distance(["#ffb3c1", "#c3d9c1"], "deuteranopia")


def test_a_gaps_colour_follows_its_place():
    two, four = answer_of(models.graphene()), answer_of(models.helical_rudner())
    assert [four.colour(gap.index) for gap in four.gaps[1::2]] == [two.colour(1), two.colour(2)]
