"""Lessons: Markdown files that begin with a TOML header between lines of +++."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from w3core.errors import W3Error
from w3core.files import decode
from w3core.model import Family
from w3lab.lessons.header import LessonError, checked, read_quiz, read_slider, values_in
from w3lab.lessons.text import sections, with_tex_kept
from w3lab.page import Lesson, State

FORMAT = 2
_KEYS = {"format": int, "title": str, "summary": bool, "set": dict, "slider": dict, "question": dict}
BUILT_IN = Path(__file__).parent
_MAX_BYTES = 100_000  # This is a heuristic, far above any lesson, which keeps out a file of another kind.
# No raw HTML, and no pictures, which would be requests to the outside.
_MARKDOWN = MarkdownIt("commonmark", {"html": False}).disable("image").enable("table")
_MARKDOWN.use(dollarmath_plugin, allow_labels=False)
_LEFT_BEHIND = ("._", ".#", "~$")  # So begin the files that macOS and editors put beside a lesson.


def read_lessons(folder: Path | None, models: Mapping[str, Family]) -> list[Lesson]:
    """Read the .md files of `folder`, or the built-in lessons if it has none.

    They are sorted by name, with numbers by their value, so that 2 comes before 10.
    """
    paths = [path for path in folder.glob("*.[mM][dD]") if not path.name.startswith(_LEFT_BEHIND)] if folder else []
    lessons = []
    for path in sorted(paths or BUILT_IN.glob("*.md"), key=lambda p: re.sub(r"\d+", lambda m: m[0].zfill(9), p.name)):
        try:
            if path.stat().st_size > _MAX_BYTES:
                raise LessonError(f"it is larger than the limit of {_MAX_BYTES:,} bytes")
            lessons.append(parse_lesson(decode(path.read_bytes()), models))
        except (W3Error, OSError) as error:
            raise LessonError(f"lesson {path.name}: {error}") from error
    return lessons


def parse_lesson(source: str, models: Mapping[str, Family]) -> Lesson:
    """Turn a lesson file's text into a `Lesson`, or raise a `LessonError`.

    The values under [set] are tried on a fresh page that offers `models`. The headings "Try" and "Answer" divide the
    text.
    """
    if "\ufffd" in source:  # what `decode` makes of bytes in an unknown code page
        line = source.count("\n", 0, source.index("\ufffd")) + 1
        raise LessonError(f"line {line} holds a character that cannot be read; save the file as UTF-8")
    before, *parts = re.split(r"^\+\+\+[ \t]*$", source, maxsplit=2, flags=re.MULTILINE)
    if before.strip() or len(parts) != 2:
        raise LessonError("it must begin with a header between two lines of +++")
    try:
        header = tomllib.loads(with_tex_kept(before + parts[0]))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise LessonError(f"the header is not TOML: {error}") from None
    if header.get("format", 1) not in range(1, FORMAT + 1):
        raise LessonError(f"it has format {header['format']!r}, and this W3 Lab reads formats 1 to {FORMAT}")
    if "title" not in checked(header, "the header", _KEYS):
        raise LessonError('the header needs title = "…"')
    state = State(models, [])
    sets = values_in(header.get("set", {}), state)
    slider = read_slider(header["slider"], state) if "slider" in header else None
    quiz = read_quiz(header["question"], state, _MARKDOWN.renderInline) if "question" in header else None
    text, task, answer = map(_rendered, sections(parts[1]))
    return Lesson(header["title"], sets, text, task, answer, slider, quiz, header.get("summary", False))


def _rendered(markdown: str) -> str:
    """Turn Markdown into HTML. The words of a link to #live are only for the live page, and a stored one hides them."""
    return re.sub(r'<a href="#live">(.*?)</a>', r"<span data-live>\1</span>", _MARKDOWN.render(markdown), flags=re.S)
