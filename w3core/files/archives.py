"""The files in a tar archive, read in memory. Nothing is written to the disk."""

import gzip
import io
import tarfile
import zlib
from pathlib import PurePosixPath

from w3core.errors import LimitError, ModelError
from w3core.files.kinds import kind_by_name
from w3core.files.text import GZIP, MAX_FILE_BYTES, unzipped

MAX_MEMBERS = 1000
_DAMAGE = (OSError, EOFError, zlib.error, tarfile.TarError, RecursionError, OverflowError)


def is_archive(data: bytes) -> bool:
    """Whether these are the bytes of a tar archive, gzipped or not. Its name does not matter."""
    if not isinstance(data, bytes | bytearray):
        return False
    try:
        with _opened(data) as stream:
            # A tar header has its magic word at byte 257.
            return stream.read(512)[257:263] in (b"ustar\0", b"ustar ")
    except _DAMAGE:
        return False


def _opened(data: bytes) -> io.BufferedIOBase:
    """Return a stream of the bytes, which unzips them if they are gzipped."""
    return gzip.GzipFile(fileobj=io.BytesIO(data)) if data.startswith(GZIP) else io.BytesIO(data)


def _require_within_limit(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise LimitError(f"unpacked, the archive is larger than the limit of {MAX_FILE_BYTES // 10**6} MB")


class _Limited(io.RawIOBase):
    """A stream that refuses to go beyond the limit of size, before it unpacks what is asked for."""

    def __init__(self, stream: io.BufferedIOBase) -> None:
        self._stream = stream

    def read(self, size: int = -1) -> bytes:
        if size < 0:
            raise tarfile.ReadError("a member has a negative size")
        _require_within_limit(self.tell() + size)
        return self._stream.read(size)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if offset < self.tell():
            raise tarfile.ReadError("a member has a negative size")
        _require_within_limit(offset)
        return self._stream.seek(offset)

    def tell(self) -> int:
        return self._stream.tell()


def members(data: bytes) -> dict[PurePosixPath, bytes]:
    """The contents of an archive's files by their paths, without links, folders and hidden files."""
    found = {}
    growth = 0  # the bytes that gzipped members add when they are unpacked
    try:
        with _opened(data) as unpacked, tarfile.TarFile(fileobj=(stream := _Limited(unpacked))) as archive:
            for count, member in enumerate(archive, 1):
                if count > MAX_MEMBERS:
                    raise LimitError(f"the archive has more members than the limit of {MAX_MEMBERS:,}")
                path = PurePosixPath(member.name)
                # Beside each file, macOS packs one whose name starts with "._".
                if member.isfile() and not member.issparse() and not path.name.startswith("."):
                    stream.seek(member.offset_data)
                    content = stream.read(member.size)
                    if content.startswith(GZIP) and kind_by_name(path.name) and not is_archive(content):
                        content = unzipped(content)
                        growth += len(content)
                    _require_within_limit(stream.tell() + growth)
                    found[path] = content
            while stream.read(tarfile.RECORDSIZE):  # gzip tests its checksum at the end
                pass
    except _DAMAGE as error:
        raise ModelError(f"this archive is damaged or truncated: {error}") from None
    return found
