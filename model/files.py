"""Writing files: an output so that a failure leaves the old one as it was, and a tool's input."""

import os
import re
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import BinaryIO

from debruijn.model.errors import InputError

FilePath = str | os.PathLike[str]

_DESCRIPTOR = re.compile(r"/(dev|proc/(?P<process>\d+)(/task/\d+)?)/fd/(?P<number>\d{1,9})")
_MOST_LINKS = 40


def _unwritable(path: FilePath, cause: str) -> InputError:
    return InputError(f"cannot write {os.fspath(path)!r}: {cause}")


def descriptor_named(path: FilePath) -> tuple[int, int] | None:
    """The process and the number of the descriptor that a name such as /dev/stdout leads to."""
    link = Path(path)
    for _ in range(_MOST_LINKS):
        link = Path(os.path.realpath(link.parent), link.name)
        if found := _DESCRIPTOR.fullmatch(str(link)):
            return int(found["process"] or os.getpid()), int(found["number"])
        if not link.is_symlink():
            break
        link = link.parent / link.readlink()
    return None


def _opened_in_place(path: FilePath, mode: int | None) -> BinaryIO | None:
    """The target itself, if it is an open descriptor, a device or a named pipe."""
    if named := descriptor_named(path):
        process, number = named
        if process != os.getpid():
            return Path(path).open("ab")
        try:
            os.write(number, b"")
        except OSError:
            raise _unwritable(path, "it is not open for writing; give a file name") from None
        return os.fdopen(number, "wb", closefd=False)
    if mode is not None and not os.access(path, os.W_OK):
        raise _unwritable(path, "it is read-only; give a writable file")
    return None if mode is None or stat.S_ISREG(mode) else Path(path).open("wb")


def _mode_of(path: FilePath) -> int | None:
    """That of the file which is there now, if any."""
    if not os.fspath(path):
        raise _unwritable(path, "the name is empty; give a file name")
    try:
        mode = Path(path).stat().st_mode
    except FileNotFoundError:
        mode = None
    if os.fspath(path).endswith(("/", os.sep)) or (mode is not None and stat.S_ISDIR(mode)):
        raise _unwritable(path, "it names a folder; give a file name")
    return mode


def _check_room(path: FilePath, folder: Path, size: int) -> None:
    disk = shutil.disk_usage(folder)
    # Some network and FUSE file systems give their size as zero.
    if disk.total and size > disk.free:
        # A count such as 1e400 is too large for a float.
        needed, free = (f"{Decimal(amount):.3g}" for amount in (size, disk.free))
        cause = f"it needs at least {needed} bytes, and the disk has {free} free"
        raise _unwritable(path, f"{cause}; ask for less, or use a pipe")


@contextmanager
def replacing(path: FilePath, *, least_size: int = 0) -> Iterator[BinaryIO]:
    """Open a file beside `path`, and rename it to `path` when the block ends without an error.

    An open descriptor, a device or a named pipe is written through, never replaced. An unusable
    path, or a disk without room for `least_size` bytes, raises `InputError` on entry, so enter
    before any slow work.
    """
    try:
        mode, target = _mode_of(path), Path(os.path.realpath(path))
        scratch = target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}.part")
        in_place = _opened_in_place(path, mode)
        if least_size and not in_place:
            _check_room(path, target.parent, least_size)
        file = in_place or scratch.open("xb")
    except FileNotFoundError:
        raise _unwritable(path, "its folder does not exist; create it first") from None
    except OSError as error:
        raise _unwritable(path, f"{error.strerror}; give a file in a writable folder") from None
    if in_place:
        with file:
            yield file
        return
    try:
        with file:
            yield file
        if mode is not None:
            scratch.chmod(stat.S_IMODE(mode))
        scratch.replace(target)
    except BrokenPipeError:
        # That alone may pass for success, and here it has cost a file.
        raise _unwritable(path, "the reader of another output left too early") from None
    finally:
        scratch.unlink(missing_ok=True)


def write_for_tool(path: Path, text: str) -> None:
    """Write a tool's input with the same bytes on every system: Yosys refuses CRLF in RTLIL."""
    path.write_bytes(text.encode())
