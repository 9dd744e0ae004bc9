"""The numbers at the top of the page."""

import re
from dataclasses import replace
from unittest import mock

import pytest

import w3core as w3
from w3core.topology import Status
from w3lab.jobs import JobContext, Outcome
from w3lab.page.cards.headline import Headline
from w3lab.views import answer_of, readout


@pytest.fixture(scope="module")
def answer():
    return answer_of(w3.models.graphene())


@pytest.mark.parametrize(("status", "n"), [("certified", 2), ("converged", 2), ("unresolved", None)])
def test_a_gap_shows_its_own_status(answer, status, n):
    html = readout.headline(replace(answer, gaps=(replace(answer.gaps[1], status=Status(status), n=n),)))
    visible = re.sub("<[^>]*>", " ", html)
    assert re.findall("certified|converged|unresolved", visible) == [status]
    assert f'data-status="{status}"' in html
    assert ("n = +2" in visible) == (n is not None)


@pytest.mark.parametrize("energy", [None, 0.0])
@pytest.mark.parametrize("place", ["notes", "note"])
def test_a_models_words_stay_text(answer, energy, place):
    words = '"><img src=x>'
    if place == "notes":
        answer = replace(answer, notes=(words,), verdict=words)
    else:
        answer = replace(answer, gaps=tuple(replace(gap, note=words) for gap in answer.gaps))
    html = readout.headline(replace(answer, energy=energy))
    assert "&quot;&gt;&lt;img" in html
    assert "<img" not in html


def test_an_answer_for_earlier_values_is_not_shown(answer):
    pool = mock.Mock(**{"withdraw.return_value": False})  # Each job has started already.
    cache = mock.MagicMock(**{"getsizeof.return_value": 1})
    bridge = mock.Mock()
    headline = Headline(JobContext(pool, cache, lambda call: call(), print), bridge, lambda: None)
    headline.ask(None, "earlier values")
    headline.ask(None, "present values")
    for shown in (None, answer):
        pool.submit.call_args.args[0].on_done(Outcome(answer))
        assert headline.answer is shown
    assert [call.args[0] for call in bridge.send.call_args_list].count("readout") == 1
