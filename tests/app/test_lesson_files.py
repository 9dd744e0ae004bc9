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


def lesson_with(header="", text=""):
    return parse_lesson(f'+++\ntitle = "x"\n{header}\n+++\n{text}', GALLERY)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *((f'"${tex}$"', f"'${tex}$'") for tex in (r"\nu", r"\theta", r"\beta", r"\frac{\rho}{\omega}\,\{x\}")),
        (r'"$\\nu\neq\u03bd$\nup"', "'''$\\nu\\neqν$\nup'''"),
        ('"""a "b" $\\tau$ \\\n c""" # "$\\nu', r"""'a "b" $\tau$ c'"""),
    ],
)
def test_tex_in_the_header_is_what_a_literal_string_gives(typed, meant):
    choices = 'choices = [{ text = "a", right = true }, { text = "b" }]'
    first, second = (lesson_with(f"[question]\ntext = {text}\n{choices}").quiz.text for text in (typed, meant))
    assert first == second and "\\" in first


@pytest.mark.parametrize(
    "heading", ["## Answer:", "### Answer", "# ANSWER #", "##Answer", "## **Answer:**", "Answer\n---", "## Answer: "]
)
def test_every_heading_of_an_answer_hides_it(heading):
    lesson = lesson_with(text=f"Text\n\n## Try\nOne\n\n## Try: Two\n\n{heading}\nSecret\n")
    assert (lesson.text, lesson.task, lesson.answer) == ("<p>Text</p>\n", "<p>One</p>\n<p>Two</p>\n", "<p>Secret</p>\n")


def test_other_headings_stay_where_they_are():
    lesson = lesson_with(text="## Try harder\n```\n## Answer\n```\nAnswer\n## Answer\n### Try\nSecret")
    assert (lesson.text.count("Answer"), "Try harder" in lesson.text, lesson.task) == (2, True, "")
    assert lesson.answer == "<h3>Try</h3>\n<p>Secret</p>\n"


def test_tables_and_lists_of_views():
    assert "<td>1</td>" in lesson_with(text="| n | C |\n|---|---|\n| 1 | 0 |").text
    for views in ('"strip, map"', '["strip", "map"]'):
        assert lesson_with(f"set.view = {views}").sets == {"view": "strip,map"}


def test_a_folder_from_a_mac(tmp_path):
    (tmp_path / "._1.md").write_bytes(b"\0\5\x16\7Mac OS X")
    for name in ("1.md", "2.MD"):
        (tmp_path / name).write_text(f'+++\ntitle = "{name}"\n+++')
    assert [lesson.title for lesson in read_lessons(tmp_path, GALLERY)] == ["1.md", "2.MD"]


@pytest.mark.parametrize(
    ("model", "gap", "text", "cause"),
    [
        ("graphene", 3, "n?", "gap = 3, but .* are 1, 2$"),
        ("helical_rudner", 1, "ν?", "are 2, 4$"),
        ("graphene", 1, r"\beta?", r"line 5 has \\beta outside a formula"),
    ],
)
def test_a_question_that_cannot_be_meant_is_refused(model, gap, text, cause):
    question = f'[question]\ntext = "{text}"\ngap = {gap}\nchoices = [{{ n = 0 }}, {{ n = 1 }}]'
    with pytest.raises(w3.W3Error, match=cause):
        lesson_with(f'set.model = "{model}"\n{question}')
