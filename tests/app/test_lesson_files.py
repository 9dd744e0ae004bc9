from pathlib import Path

import pytest

import w3core as w3
from w3core.files.text import decode
from w3core.model.gallery import GALLERY
from w3lab.lessons.reader import parse_lesson, read_lessons

ROOT = Path(__file__).parents[2]
STORED = (ROOT / "tests/data/lesson-format-2.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_teachers_lessons_are_read_in_their_order_as_editors_save_them(tmp_path, encoding):
    stored = (ROOT / "tests/data/lesson-format-1.md").read_text(encoding="utf-8")
    for name in ("10", "9"):
        (tmp_path / f"{name}.md").write_bytes(stored.replace("Ours", name).replace("\n", "\r\n").encode(encoding))
    ninth, tenth = read_lessons(tmp_path, GALLERY)
    assert (ninth.title, tenth.title) == ("9", "10")
    assert ninth.sets == {"model": "rudner", "J": 1.5, "view": "strip,map", "map.colour": "n2"}
    assert (ninth.task, ninth.answer) == ("<p>Raise J.</p>\n", "<p>The gap at π/T stays open.</p>\n")
    assert "math" in ninth.text


@pytest.mark.parametrize(
    ("cause", "text"),
    [
        ("between two lines", "Hello"),
        ("line 4 .* save the file as UTF-8", decode('+++\ntitle = "x"\n+++\nπ'.encode("cp1253"))),
        ("not TOML", "+++\ntitle = \n+++"),
        ("did you mean 'title'", '+++\ntitel = "x"\n+++'),
        ("format 3", '+++\nformat = 3\ntitle = "x"\n+++'),
        ("did you mean 'omega'", '+++\ntitle = "x"\nset.omgea = 1\n+++'),
        ("between 0 and 3", '+++\ntitle = "x"\nset.A0 = 7\n+++'),
    ],
)
def test_a_faulty_lesson_names_the_cause(cause, text):
    with pytest.raises(w3.W3Error, match=cause):
        parse_lesson(text, GALLERY)


def test_a_lesson_of_format_2_has_its_slider_and_question():
    lesson = parse_lesson(STORED, GALLERY)
    assert [lesson.slider[key] for key in ("name", "low", "high")] == ["J", 1, 3]
    assert (lesson.quiz.gap, lesson.quiz.hide, lesson.quiz.then) == (2, True, {"J": 2.5, "strip.gap": "2"})
    assert [choice.n for choice in lesson.quiz.choices] == [0, 1]
    assert "&lt;b&gt;" in lesson.quiz.choices[0].why


@pytest.mark.parametrize(
    ("cause", "old", "new"),
    [
        ("did you mean 'delta'", 'name = "J"', 'name = "delat"'),
        ("hold the lesson's value", "[1, 3]", "[2, 3]"),
        ("range must be", "[1, 3]", "[1]"),
        ("range must be", "[1, 3]", "[1, nan]"),
        ("counted from 1", "gap = 2\n", "gap = 0\n"),
        ("must be a whole number", "gap = 2\n", 'gap = "2"\n'),
        ("its own n", "n = 1", "n = 0"),
        ("2 to 8 choices", "{ n = 1 },", ""),
        ("cannot change the model", "J = 2.5", 'model = "graphene"'),
        ("between", "J = 2.5", "J = 250"),
    ],
)
def test_a_faulty_slider_or_question_names_the_cause(cause, old, new):
    with pytest.raises(w3.W3Error, match=cause):
        parse_lesson(STORED.replace(old, new), GALLERY)
