"""A lesson file as a teacher types it: TeX in the header's strings, and the headings that divide the text."""

import re
from typing import NamedTuple

from markdown_it import MarkdownIt

from w3lab.lessons.header import LessonError

# TOML's comments and literal strings, which stay as they are, and its strings with escapes.
_TOKEN = re.compile(
    r"""\#[^\n]*|'{3}.*?'{3,5}|'[^'\n]*'|(?P<basic>"{3}(?:\\.|[^\\])*?"{3,5}|"(?:\\.|[^\\"\n])*")""", re.S
)
_FORMULA = re.compile(r"\\.|(?P<formula>\$+(?:\\.|[^\\$])*+\$+)", re.S)
# After \n, only these letters make a command of TeX. Any others begin a new line.
_AFTER_N = "u|abla|e|eq|eg|i|ot|otin|mid|leq|geq|sim|parallel|exists|earrow|warrow|olimits|orm|atural"
_ESCAPE = re.compile(
    rf"""(?P<toml> \\ (?:
        [\\"\n] | [ \t]+\n | u[0-9a-fA-F]{{4}} | U[0-9a-fA-F]{{8}}
        | [btfr] (?![a-zA-Z]) | n (?! (?:{_AFTER_N}) (?![a-zA-Z]) )
    )) | \\""",
    re.VERBOSE,
)
_LETTER = re.compile(r"\\\\|(?P<letter>\\(?:[bf][a-z]+|theta|tau|times|rho|nu|nabla)(?![a-zA-Z]))")
_HEADING = re.compile(
    r" {0,3}(?P<level>#*)[ \t]*[*_]*(?P<name>try|answer)s?[*_]*(?:[ \t]*:[*_]*(?P<rest>.*?)#*|[.!*_ \t#]*)", re.I
)
_UNDERLINE = re.compile(r" {0,3}(=+|-+)[ \t]*")


def with_tex_kept(header: str) -> str:
    """The header with the backslashes of its formulas doubled, since TOML would read \\nu as a line break and a u."""

    def in_formula(found: re.Match[str]) -> str:
        return _ESCAPE.sub(lambda escape: escape["toml"] or r"\\", found[0]) if found["formula"] else found[0]

    def in_string(found: re.Match[str]) -> str:
        if not found["basic"]:
            return found[0]
        kept = _FORMULA.sub(in_formula, found[0])
        if letter := next((other["letter"] for other in _LETTER.finditer(kept) if other["letter"]), None):
            line = header.count("\n", 0, found.start()) + 1
            raise LessonError(f"line {line} has {letter} outside a formula; write ${letter}$")
        return kept

    return _TOKEN.sub(in_string, header)


class Sections(NamedTuple):
    """The three parts of a lesson's Markdown."""

    text: str
    task: str
    answer: str


def sections(markdown: str) -> Sections:
    """Divide the text at the headings "Try" and "Answer", of any level. Parts with the same heading are joined."""
    lines = markdown.split("\n")
    fences = (token.map for token in MarkdownIt().disable("html_block").parse(markdown) if token.type == "fence")
    passed_over = {index for span in fences if span for index in range(*span)}
    parts: dict[str, list[str]] = {"": [], "try": [], "answer": []}
    name, level = "", 0
    for index, line in enumerate(lines):
        heading = None if index in passed_over else _HEADING.fullmatch(line)
        is_underlined = any(map(_UNDERLINE.fullmatch, lines[index + 1 : index + 2]))
        # A lesser heading within the answer stays hidden with it.
        is_part = heading is not None and name == "answer" and len(heading["level"]) > max(level, 2)
        if heading is None or is_part or not (heading["level"] or is_underlined):
            parts[name].append(line)
        else:
            name, level = heading["name"].lower(), len(heading["level"])
            parts[name] += ["", (heading["rest"] or "").strip()]
            if not heading["level"]:
                lines[index + 1] = ""
    return Sections(*("\n".join(part) for part in parts.values()))
