"""Writing files safely.

`replacing` opens an output file in such a way that a failure or an interrupt leaves the old file as
it was. `write_for_tool` writes an input file for an external tool such as Yosys.
"""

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

# A path that names an open file descriptor, such as /dev/fd/1 or /proc/1234/fd/1.
_DESCRIPTOR = re.compile(r"/(dev|proc/(?P<process>\d+)(/task/\d+)?)/fd/(?P<number>\d{1,9})")
# The most symbolic links that are followed, so that a loop of links cannot hang the search.
_MOST_LINKS = 40


def _unwritable(path: FilePath, cause: str) -> InputError:
    return InputError(f"cannot write {os.fspath(path)!r}: {cause}")


def descriptor_named(path: FilePath) -> tuple[int, int] | None:
    """Return the process ID and descriptor number behind a path such as /dev/stdout, or None."""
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
    """Open `path` itself if it is an open descriptor, a device or a named pipe.

    Return None for a regular file or a new name, which is to be written under a temporary name and
    renamed. `mode` is the result of `_mode_of`.
    """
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
    """Return the `st_mode` of the existing file, or None. Refuse an empty name or a folder."""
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
    """Refuse to write `size` bytes if the disk that holds `folder` has less than that free."""
    disk = shutil.disk_usage(folder)
    # Some network and FUSE file systems give their size as zero.
    if disk.total and size > disk.free:
        # A count such as 1e400 is too large for a float.
        needed, free = (f"{Decimal(amount):.3g}" for amount in (size, disk.free))
        cause = f"it needs at least {needed} bytes, and the disk has {free} free"
        raise _unwritable(path, f"{cause}; ask for less, or use a pipe")


@contextmanager
def replacing(path: FilePath, *, least_size: int = 0) -> Iterator[BinaryIO]:
    """Open a temporary file beside `path`, and rename it to `path` if the `with` block succeeds.

    An existing file keeps its permissions, and a symbolic link keeps pointing at the new file. An
    open descriptor, a device or a named pipe is written directly, and is never replaced.

    An unusable path, or a disk without room for `least_size` bytes, raises `InputError` on entry.
    Enter the block before any slow work, so that the user hears of such a problem at once.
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
        # A broken pipe on its own may be treated as success, as in `debruijn generate | head`.
        # Here it means that this file was never written, so it must be reported.
        raise _unwritable(path, "the reader of another output left too early") from None
    finally:
        scratch.unlink(missing_ok=True)


def write_all(file: BinaryIO, data: bytes) -> None:
    """Write all of `data`, even to an unbuffered file, which may accept only part of a write."""
    rest = memoryview(data)
    while rest:
        rest = rest[file.write(rest) :]


def write_for_tool(path: Path, text: str) -> None:
    """Write `text` with LF line ends on every system, because Yosys refuses CRLF in RTLIL."""
    path.write_bytes(text.encode())
