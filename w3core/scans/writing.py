"""Writing a file in one step, with the regard for links and permissions that writing it in place would have."""

import contextlib
import errno
import os
import stat
from pathlib import Path


def require_writable(path: Path) -> None:
    """Raise the `OSError` that `write_atomically` would end in, before the work of making the content."""
    if path.is_dir():
        raise OSError(errno.EISDIR, "it is a folder", str(path))
    if _is_stream(path):
        return
    target = Path(os.path.realpath(path))
    if target.is_symlink():
        raise OSError(errno.ELOOP, "it is a link that leads back to itself", str(path))
    if not target.parent.is_dir() or _is_protected(target.parent):
        raise OSError(errno.EACCES, "its folder is missing or read-only", str(path))
    if target.exists() and _is_protected(target):
        raise OSError(errno.EACCES, "it is write-protected", str(path))
    try:
        _part_of(target).touch()
        _part_of(target).unlink()
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def write_atomically(path: Path, content: bytes) -> None:
    """Write the file so that a kill at any moment leaves either the old content or the new one.

    A symbolic link stays a link, and the file keeps its mode.
    """
    require_writable(path)
    if _is_stream(path):
        path.write_bytes(content)
        return
    target = Path(os.path.realpath(path))
    temporary = _part_of(target)
    try:
        with temporary.open("wb") as file:
            if target.exists():
                _inherit(temporary, target.stat())
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)


def _is_stream(path: Path) -> bool:
    """Whether it is a pipe or a device, such as /dev/stdout, which must not be replaced."""
    return path.exists() and not path.is_file()


def _is_protected(path: Path) -> bool:
    # The administrator has access to everything, so the mode is asked too.
    return not os.access(path, os.W_OK) or not path.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH)


def _part_of(target: Path) -> Path:
    return target.with_name(f".{target.name}.part")


def _inherit(path: Path, old: os.stat_result) -> None:
    """Give a new file the owner and the mode of the one that it replaces, as far as the system allows."""
    with contextlib.suppress(OSError, AttributeError):  # Windows has no `chown`.
        os.chown(path, old.st_uid, old.st_gid)
    with contextlib.suppress(OSError):
        path.chmod(stat.S_IMODE(old.st_mode))
