"""A TOML text whose values know their lines. `tomllib` reads the values, but keeps no positions."""

import re
import tomllib
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from w3core.errors import LimitError, W3Error, unknown_name
from w3core.files.text import UNREADABLE, at_line

MAX_CHARACTERS = 200_000
MAX_NESTING = 8

Path = tuple[str | int, ...]

# Closing quotes are optional, so that broken text is passed over in linear time too.
_TOKEN = re.compile(
    r'"""(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5}'
    r"|'''(?:[^']|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#.*|[\[\]{}=,.\n]|[^\s\[\]{}=,.#\"']+"
)
_NOT_UTF8 = "a character here is not in UTF-8, and the file's code page cannot be told; save the file as UTF-8"


@dataclass(frozen=True)
class Entry:
    """One value of the document, with the keys and indices that lead to it, and the lines of all values."""

    value: Any
    path: Path
    lines: dict[Path, int]

    @property
    def line(self) -> int:
        """The line of this value, or else of the nearest table or array around it. It is 0 if none is known."""
        starts = (self.path[:length] for length in range(len(self.path), 0, -1))
        return next((self.lines[start] for start in starts if start in self.lines), 0)

    def error(self, cause: W3Error | str) -> W3Error:
        """Return an error that names this value's line."""
        return at_line(self.line, cause)

    def items(self, form: str, length: int | None = None) -> list["Entry"]:
        """Return the items of an array, of this length if one is given. `form` is the message for anything else."""
        if not isinstance(self.value, list) or length not in (None, len(self.value)):
            raise self.error(form)
        return [Entry(item, (*self.path, index), self.lines) for index, item in enumerate(self.value)]

    def named(self, form: str) -> dict[str, "Entry"]:
        """Return the entries of a table whose keys the user chooses. `form` is the message if it is no table."""
        if not isinstance(self.value, dict):
            raise self.error(form)
        return {key: Entry(item, (*self.path, key), self.lines) for key, item in self.value.items()}

    def fields(self, form: str, known: Collection[str], outer: Collection[str] = ()) -> dict[str, "Entry"]:
        """Return the entries of a table whose keys must be among `known`, in any letter case.

        `form` is the message if it is no table. `outer` are the keys of the file's top, which get a hint of their own.
        """
        spellings = {key.casefold(): key for key in known}
        found: dict[str, Entry] = {}
        for typed, entry in self.named(form).items():
            key = spellings.get(typed.casefold())
            if key is None:
                entry.refuse_stray(outer)
                raise entry.error(unknown_name("key", typed, known))
            if key in found:
                raise entry.error(f"{key} is given twice")
            found[key] = entry
        return found

    def refuse_stray(self, outer: Collection[str]) -> None:
        """Raise if this entry's key is one of `outer`, the keys of the file's top, and has slipped under a heading."""
        if str(self.path[-1]).casefold() in outer:
            raise self.error(f"{self.path[-1]} has become part of [{self.path[0]}]; move it above the first [heading]")

    def string(self, form: str) -> str:
        """Return the value as text. `form` is the message if it is none."""
        if not isinstance(self.value, str):
            raise self.error(form)
        if UNREADABLE in self.value:
            raise self.error(_NOT_UTF8)
        return self.value


def read_document(text: str) -> Entry:
    """Parse a TOML text, and return its top table."""
    if len(text) > MAX_CHARACTERS:
        raise LimitError(f"the model has {len(text):,} characters; the limit is {MAX_CHARACTERS:,}")
    lines = _Locator().scan(text)  # first, since it keeps deep nesting from the recursive parser
    try:
        return Entry(tomllib.loads(text), (), lines)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(text, str(error)) from None


def _syntax_error(text: str, message: str) -> W3Error:
    """Turn a message of `tomllib` into an error with a line and a hint at the likely cause."""
    cause, _, place = message.rpartition(" (at ")
    rows = text.rstrip().split("\n")
    found = re.match(r"line (\d+), column (\d+)", place)
    if not found:
        return at_line(len(rows), f"the text ends too early ({cause.lower():.80}); is it cut off?")
    line = min(int(found[1]), len(rows))
    code = rows[line - 1].partition("#")[0]
    hint = ""
    if UNREADABLE in code:
        return at_line(line, _NOT_UTF8)
    if re.search("[“”„‘’]", code):
        hint = '; use straight quotes, "'
    elif code.startswith("```"):
        hint = "; remove the ``` lines that came with the copied text"
    elif cause.startswith("Cannot"):
        hint = "; a key or a heading is given twice"
    elif cause.startswith(("Invalid value", "Unclosed", "Expected newline")):
        hint = '; names and formulas need quotes, as in "√3/2", and items a comma between them'
    return at_line(line, f"not valid TOML at column {found[2]} ({cause:.80}){hint}")


@dataclass
class _Locator:
    """Finds the line of each value by following keys and brackets.

    It judges only size: faults are for `tomllib` to find.
    """

    lines: dict[Path, int] = field(default_factory=dict)
    repeats: dict[Path, int] = field(default_factory=dict)  # the last index of each [[heading]]
    table: Path = ()
    brackets: list[tuple[str, Path]] = field(default_factory=list)  # the open ones
    key: list[str] = field(default_factory=list)
    target: Path | None = None  # where the value being read goes; None while a key is read
    heading: int = 0  # the number of brackets that opened it
    after_dot: bool = False
    line: int = 1

    def scan(self, text: str) -> dict[Path, int]:
        """Return the line, from 1, on which each path of keys and indices starts."""
        for token in _TOKEN.findall(text):
            if token == "\n":
                if not self.brackets:
                    self.key, self.target, self.heading = [], None, 0
            elif token[0] != "#":
                if self.target is None:
                    self.in_key(token)
                else:
                    self.in_value(token, self.target)
                if max(len(self.brackets), len(self.key)) > MAX_NESTING:
                    cause = f"brackets or keys are nested deeper than the limit of {MAX_NESTING}"
                    raise at_line(self.line, LimitError(cause))
            self.line += token.count("\n")
        return self.lines

    def in_key(self, token: str) -> None:
        """Take the next token while a key or a [heading] is being read."""
        if token == "[":
            self.heading += 1
        elif token == "]":
            if self.key:
                self.table = self.enter(())
                if self.heading > 1:
                    self.repeats[self.table] = self.repeats.get(self.table, -1) + 1
                    self.table += (self.repeats[self.table],)
                    self.lines[self.table] = self.line
        elif token == "=":
            self.target = self.enter(self.brackets[-1][1] if self.brackets else self.table)
        elif token == "}" and self.brackets:
            self.target = self.brackets.pop()[1]
        elif token != "." and (self.after_dot or not self.key):
            self.key.append(token.strip("\"'"))
        self.after_dot = token == "."

    def enter(self, path: Path) -> Path:
        """Return `path` extended by the dotted key just read, and note the line of each new part."""
        for part in self.key:
            if path in self.repeats:
                path += (self.repeats[path],)
            path += (part,)
            self.lines.setdefault(path, self.line)
        self.key = []
        return path

    def in_value(self, token: str, target: Path) -> None:
        """Take the next token while the value at the path `target` is being read."""
        if token in ("]", "}"):
            if self.brackets:
                self.target = self.brackets.pop()[1]
        elif token == ",":
            in_array = self.brackets and self.brackets[-1][0] == "[" and isinstance(target[-1], int)
            self.target = (*target[:-1], int(target[-1]) + 1) if in_array else None
        else:
            self.lines.setdefault(target, self.line)
            if token in ("[", "{"):
                self.brackets.append((token, target))
                self.target = (*target, 0) if token == "[" else None
            elif len(token) > 100 and token[0] not in "\"'":  # Python refuses to read very long integers
                raise at_line(self.line, LimitError("a number is longer than the limit of 100 digits"))
