"""The settings of a Fortran input file, such as `&SYSTEM SOC = 1, E_FERMI = 0.5 /`."""

import re

from w3core.errors import LimitError, ModelError
from w3core.files.wannier.rows import to_float

_MOST_TOKENS = 100_000
_GROUP = re.compile(r"^[ \t]*+[&$](?!end\b)(\w++)", re.I | re.M)
_TOKEN = re.compile(
    r"""[!#].*+                            # a comment
    | (?P<end>/|[&$]\w*+)                  # the end of the group, or the start of the next
    | (?P<name>\w++)(?:\([^()\n]{0,20}\))?\s*+=
    | '(?P<single>[^'\n]*+)' | "(?P<double>[^"\n]*+)"
    | (?P<bare>[^\s,;!#/]++(?:/[^\s,;!#/]++)*+)""",
    re.X,
)


class Settings:
    """The values in all groups of a file, by name in any letter case.

    As in Fortran, text outside the groups is passed over, only the first group of each name is read, and the last
    assignment in it wins.
    """

    def __init__(self, text: str) -> None:
        self._values: dict[str, str] = {}
        self._tokens = 0
        seen = set()
        for group in _GROUP.finditer(text):
            if group[1].lower() not in seen:
                seen.add(group[1].lower())
                self._read_group(text, group.end())

    def _read_group(self, text: str, start: int) -> None:
        """Store the first value of each assignment, from the position `start` to the end of the group."""
        name = ""
        for token in _TOKEN.finditer(text, start):
            self._tokens += 1
            if self._tokens > _MOST_TOKENS:
                raise LimitError(f"the namelists have more words than the limit of {_MOST_TOKENS:,}")
            if token.lastgroup == "end":
                return
            if token.lastgroup == "name":
                name = token["name"].lower()
            elif token.lastgroup and name:
                self._values[name], name = token[token.lastgroup].strip(), ""

    def text(self, name: str) -> str:
        """Return a setting as text without its quotes, or "" if it is not set."""
        return self._values.get(name.lower(), "")

    def logical(self, name: str, default: bool) -> bool:
        """Return a logical setting, or `default`.

        Fortran reads only the first letter: T, .true., f and .FALSE. all do.
        """
        letter = self.text(name).removeprefix(".")[:1].lower()
        if self.text(name) and letter not in ("t", "f"):
            raise ModelError(f"{name} must be T or F, got {self.text(name)!r:.40}")
        return letter == "t" if letter else default

    def number(self, name: str) -> float | None:
        """Return a setting as a number, or None if it is not set or is no number."""
        try:
            return to_float(self.text(name))
        except ValueError:
            return None
