"""Lines of numbers as Fortran programs write them."""

import math
import re

from w3core.errors import LimitError, ModelError, W3Error
from w3core.files.text import at_line

_ROW = re.compile(r"[!#].*|[^\s!#][^\n!#]*")
_NUMBER = re.compile(r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[edq]([-+]?[0-9]+)|([-+][0-9]{3}))?", re.I)
_LONGEST_ROW = 1_000_000


class Rows:
    """Hands out the lines that hold something, one at a time, so that no large file is held twice."""

    def __init__(self, text: str, start: int = 0) -> None:
        self._text = text
        self._matches = (found for found in _ROW.finditer(text, start) if found[0][0] not in "!#")
        self._offset = start

    @classmethod
    def below_heading(cls, text: str, lines: int = 1) -> "Rows":
        """The rows after the free lines at the top, which may hold anything or nothing."""
        heading = re.match(rf"(?:.*\n){{0,{lines}}}", text)
        return cls(text, heading.end() if heading else 0)

    def error(self, cause: W3Error | str) -> W3Error:
        """An error in the row handed out last."""
        return at_line(self._text.count("\n", 0, self._offset) + 1, cause)

    def next_or_none(self) -> list[str] | None:
        found = next(self._matches, None)
        if found is None:
            return None
        self._offset = found.start()
        if found.end() - self._offset > _LONGEST_ROW:
            raise self.error(LimitError(f"the line is longer than the limit of {_LONGEST_ROW:,} characters"))
        return found[0].replace(",", " ").split()

    def next(self, what: str) -> list[str]:
        fields = self.next_or_none()
        if fields is None:
            raise self.error(f"the file ends here, before {what}; is it truncated?")
        return fields

    def numbers(self, what: str, whole: int, real: int = 0) -> tuple[tuple[int, ...], list[float]]:
        """A row of so many whole numbers, and then so many real ones."""
        return self.convert(self.next(what), what, whole, real)

    def convert(self, fields: list[str], what: str, whole: int, real: int = 0) -> tuple[tuple[int, ...], list[float]]:
        if len(fields) == whole + real:
            try:
                return tuple(map(int, fields[:whole])), [to_float(field) for field in fields[whole:]]
            except ValueError:
                pass
        row = self._text[self._offset : self._offset + 200].partition("\n")[0]
        error = self.error(f"expected {what}, got {' '.join(row.split())!r:.100}")
        if len(fields) < whole + real and next(self._matches, None) is None:
            raise ModelError(f"{error}; is the file truncated?")
        if re.search("[0-9],[0-9]", row) and len(fields) > whole + real:
            raise ModelError(f"{error}; the decimal mark must be a point")
        raise error


def to_float(field: str) -> float:
    """Also reads 1.0d-3, and 0.1-100, which is how Fortran writes an exponent of three digits."""
    try:
        value = float(field)
    except ValueError:
        found = _NUMBER.fullmatch(field) if len(field) < 100 else None
        value = float(f"{found[1]}e{found[2] or found[3] or 0}") if found else math.nan
    if not abs(value) < 1e9:
        raise ValueError(field)
    return value
