import pytest

import w3core as w3
from w3lab.page.rooms import rooms
from w3lab.views import answer_of

SCENE = rooms.Scene("graphene", {}, {}, 0, None)


def test_rooms_are_limited_and_expire():
    house = rooms.Rooms()
    opened = [house.open(SCENE) for _ in range(rooms.MOST_ROOMS)]
    for room in opened:
        room.leader = object()
    with pytest.raises(w3.W3Error, match="limit of 30 rooms"):
        house.open(SCENE)
    for room in opened[:2]:
        room.last_led -= rooms.LIFETIME + 1
    opened[0].leader = None
    assert house.find(opened[0].code) is None and opened[0].ended
    assert house.find(opened[1].code) is opened[1]
    assert len({room.code for room in opened} | {house.open(SCENE).code}) == rooms.MOST_ROOMS + 1


def test_a_question_takes_only_sensible_guesses_and_tells_nothing_early():
    question = rooms.Question(0, answer_of(w3.models.graphene()))
    assert [question.guess("a", guess) for guess in ([1], [1, "2"], [1, 10**9], [True, 0], [1, 2], [-1, 2])] == [
        False
    ] * 4 + [True] * 2
    assert all(row.keys() == {"gap", "name"} for row in question.described())
    question.revealed = True
    assert not question.guess("b", [0, 0])
    assert [row["counts"] for row in question.described()] == [[(-1, 1)], [(2, 1)]]
