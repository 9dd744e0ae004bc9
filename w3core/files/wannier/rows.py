"""Lines of numbers as Fortran programs write them."""

import contextlib
import math
import re
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from w3core.errors import LimitError, ModelError, W3Error
from w3core.files.text import at_line
from w3core.support import Integers, Reals

_ROW = re.compile(r"[!#].*|[^\s!#][^\n!#]*")
_NUMBER = re.compile(r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[edq]([-+]?[0-9]+)|([-+][0-9]{3}))?", re.I)
_FULL_COLUMNS = re.compile(r"(.*[0-9])([-0-9 ]{5}\.[0-9]{6})([-0-9 ]{5}\.[0-9]{6})")  # …, 2F12.6
_MINUS_AFTER_DIGIT = re.compile(r"(?<=[0-9])-(?![0-9]{3}(?![0-9.]))")  # but not that of an exponent
_LONGEST_ROW = 1_000_000
_PIECE = 200_000  # characters that numpy reads at once


class Rows:
    """Hands out the lines that hold something, one at a time, so that no large file is held twice."""

    def __init__(self, text: str, start: int = 0) -> None:
        self._text = text
        self._offset = start  # of the row handed out last
        self.position = start  # from where the next one is looked for

    @classmethod
    def below_heading(cls, text: str, lines: int = 1) -> "Rows":
        """The rows after the free lines at the top, which may hold anything or nothing."""
        heading = re.match(rf"(?:.*\n){{0,{lines}}}", text)
        return cls(text, heading.end() if heading else 0)

    def error(self, cause: W3Error | str) -> W3Error:
        """An error in the row handed out last."""
        return at_line(self._text.count("\n", 0, self._offset) + 1, cause)

    def error_at(self, position: int, index: int, cause: W3Error | str, by_numbers: bool = False) -> W3Error:
        """An error in the row, or at the number, that has this index when counted from `position`."""
        self.position = position
        while index >= 0 and (fields := self.next_or_none()) is not None:
            index -= len(fields) if by_numbers else 1
        return self.error(cause)

    def next_or_none(self) -> list[str] | None:
        """Return the fields of the next row, without comments, or None at the end of the text."""
        while (found := _ROW.search(self._text, self.position)) and found[0][0] in "!#":
            self.position = found.end()
        if found is None:
            return None
        self._offset, self.position = found.span()
        if found.end() - self._offset > _LONGEST_ROW:
            raise self.error(LimitError(f"the line is longer than the limit of {_LONGEST_ROW:,} characters"))
        return found[0].replace(",", " ").split()

    def peek(self) -> list[str]:
        """Return the fields of the next row without consuming it, and none at the end of the text."""
        before = self._offset, self.position
        fields = self.next_or_none()
        self._offset, self.position = before
        return fields or []

    def next(self, what: str) -> list[str]:
        """Return the fields of the next row. If the text has ended, the error says that `what` was expected."""
        fields = self.next_or_none()
        if fields is None:
            raise self.error(f"the file ends here, before {what}; is it truncated?")
        return fields

    def numbers(self, what: str, whole: int, real: int = 0) -> tuple[tuple[int, ...], list[float]]:
        """Read a row of `whole` integers and then `real` floats. An error calls the row `what`."""
        fields = self.next(what)
        if len(fields) < whole + real:
            # Fortran's fixed columns run together when a number fills its width, so they are split again.
            row = self._text[self._offset : self.position].rstrip()
            columns = _FULL_COLUMNS.fullmatch(row) if len(row) < 100 else None
            fields = _MINUS_AFTER_DIGIT.sub(" -", " ".join(columns.groups() if columns else fields)).split()
        return self.convert(fields, what, whole, real)

    def table(self, count: int, what: str, whole: int, real: int) -> tuple[Integers, Reals]:
        """Read `count` rows like those of `numbers`, as arrays [count, whole] and [count, real].

        numpy reads the pieces that it can, and `numbers` the others.
        """
        rows, done = np.empty(count, [("whole", np.int64, (whole,)), ("real", float, (real,))]), 0
        while done < count:
            piece = self._text[self.position : self.position + min(_PIECE, 200 * (count - done))]
            *lines, rest = piece.split("\n", count - done + 1)
            end = self.position + max(len(piece) - len(rest) - 1, 0)
            found = _plain_rows(lines, rows.dtype)
            if 0 < len(found) <= count - done:
                rows[done : done + len(found)] = found
                done += len(found)
                self._offset, self.position = self.position + len(piece[: end - self.position].rstrip()), end
                continue
            for _ in range(min(max(len(lines), 1), count - done)):
                integers, reals = self.numbers(what, whole, real)
                # Huge integers are clipped to fit the array. The callers refuse them as out of range.
                rows[done] = ([min(max(x, -(10**9)), 10**9) for x in integers], reals)
                done += 1
        return rows["whole"], rows["real"]

    def whole_numbers(self, what: str) -> Integers:
        """Read all the rest of the text as integers, however they are spread over the rows."""
        parts = [np.empty(0, np.int32)]
        while self.peek():
            end = self._text.rfind("\n", self.position, self.position + _PIECE)
            if end > self.position and len(found := _plain_rows(self._text[self.position : end].split(), np.int32)):
                parts.append(found)
                self.position = end
                continue
            end = max(end, self.position + 1)
            while self.position < end and (fields := self.next_or_none()) is not None:
                parts.append(np.clip(self.convert(fields, what, len(fields))[0], -(10**9), 10**9).astype(np.int32))
        return np.concatenate(parts)

    def convert(self, fields: list[str], what: str, whole: int, real: int = 0) -> tuple[tuple[int, ...], list[float]]:
        """Convert the last row's fields to `whole` integers and `real` floats, or raise that `what` was expected."""
        if len(fields) == whole + real:
            try:
                return tuple(map(int, fields[:whole])), [to_float(field) for field in fields[whole:]]
            except ValueError:
                pass
        row = self._text[self._offset : self._offset + 200].partition("\n")[0]
        error = self.error(f"expected {what}, got {' '.join(row.split())!r:.100}")
        if len(fields) < whole + real and not self.peek():
            raise ModelError(f"{error}; is the file truncated?")
        if re.search("[0-9],[0-9]", row) and len(fields) > whole + real:
            raise ModelError(f"{error}; the decimal mark must be a point")
        raise error


def _plain_rows(lines: list[str], dtype: DTypeLike) -> NDArray[Any]:
    """Read the lines quickly with numpy.

    If anything is unusual, return no rows, so that the careful reader takes over.
    """
    if any(map(str.strip, lines)):
        with contextlib.suppress(ValueError):
            rows = np.loadtxt(lines, dtype, comments=None, ndmin=1)
            if rows.ndim == 1 and (not rows.dtype.names or np.abs(rows["real"]).max() < 1e9):
                return rows
    return np.empty(0, dtype)


def starts_with_number(fields: list[str]) -> bool:
    """Whether the first field starts as a number does."""
    return bool(fields and re.match(r"[-+]?\.?[0-9]", fields[0]))


def to_float(field: str) -> float:
    """Read a Fortran number, such as 1.0d-3, or 0.1-100 with an exponent of three digits.

    Anything else, and a size of 10⁹ or more, raises a `ValueError`.
    """
    try:
        value = float(field)
    except ValueError:
        found = _NUMBER.fullmatch(field) if len(field) < 100 else None
        value = float(f"{found[1]}e{found[2] or found[3] or 0}") if found else math.nan
    if not abs(value) < 1e9:
        raise ValueError(field)
    return value
