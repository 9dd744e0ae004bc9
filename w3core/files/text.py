"""From bytes to text, and errors that name a line of it."""

import codecs
import contextlib
import gzip
import io
import zlib
from collections.abc import Iterator

from w3core.errors import ArgumentError, LimitError, ModelError, W3Error

MAX_FILE_BYTES = 400_000_000
MAX_LINES = 25_000_000
UNREADABLE = "\ufffd"

_MARKS = (  # UTF-32 comes first, since its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
GZIP = b"\x1f\x8b"
_ARCHIVES = (b"PK\x03\x04", GZIP, b"BZh9", b"\xfd7zXZ")
_PLAIN = (("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n"), ("\ufeff", ""), ("\u200b", ""), ("\xa0", " "))


def decode(data: bytes) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32, gzipped or not, with plain line ends.

    A file does not say which legacy code page it is in, so none is guessed: such a character becomes
    U+FFFD. That does no harm in a comment, and the readers refuse it anywhere else.
    """
    if not isinstance(data, bytes | bytearray):
        raise ArgumentError(f"the content of a file must be bytes, got {type(data).__name__}")
    if data.startswith(GZIP):
        data = unzipped(data)
    if len(data) > MAX_FILE_BYTES:
        raise LimitError(f"the file is larger than the limit of {MAX_FILE_BYTES // 10**6} MB")
    if data.startswith(_ARCHIVES):
        raise ModelError("this is a compressed file or an office document; unpack it, or save it as plain text")
    text = data.decode(_encoding(data), errors="replace").rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    if "\0" in text:
        raise ModelError("this is a binary file, not text")
    for typed, plain in _PLAIN:
        text = text.replace(typed, plain) if typed[0] in text else text
    if len(text) > MAX_LINES and text.count("\n") > MAX_LINES:
        raise LimitError(f"the file has more lines than the limit of {MAX_LINES:,}")
    return text


def unzipped(data: bytes | bytearray) -> bytes:
    """The content of a gzipped file. It stops a little beyond the limit of size, which the caller then tests."""
    unpacked = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(data)) as file:
            while unpacked.tell() <= MAX_FILE_BYTES and unpacked.write(file.read(2**22)):
                pass
    except (OSError, EOFError, zlib.error) as error:
        raise ModelError(f"this compressed file is damaged or truncated: {error}") from None
    return unpacked.getvalue()


def _encoding(data: bytes | bytearray) -> str:
    """Tell the encoding from a byte order mark or from zero bytes. The default is UTF-8."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def at_line(line: int, error: W3Error | str) -> W3Error:
    """The error with its line in front. Line 0 stands for the whole file."""
    return prefixed(f"line {line}" if line else "", error)


@contextlib.contextmanager
def naming(file: str) -> Iterator[None]:
    """Puts the name of the file in front of an error in reading it."""
    try:
        yield
    except W3Error as error:
        named = prefixed(file, error)
        raise (type(error)(str(named)) if isinstance(error, ModelError) else named) from None


def prefixed(place: str, error: W3Error | str) -> W3Error:
    """Return the error with `place` in front of its message. A `LimitError` stays one; all else is a `ModelError`."""
    kind = LimitError if isinstance(error, LimitError) else ModelError
    return kind(f"{place}: {error}" if place else str(error))
