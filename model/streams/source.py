"""Turn any source that a caller may give into pieces of bytes that can be read more than once.

A `Source` is a path, an open file, bytes, an array of bits, or an iterable of bytes or bits.
Detecting the format means reading the start of the source several times, which a pipe does not
allow. `Tape` therefore records what it reads from a source that cannot seek. Each piece is passed
on as soon as it arrives, so that a live stream can be checked while it runs.
"""

import io
import os
import weakref
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import Any, BinaryIO, SupportsBytes

import numpy as np

from debruijn.model.bitarrays import Bits, checked_chunks
from debruijn.model.errors import InputError
from debruijn.model.files import FilePath

Source = (
    FilePath | BinaryIO | bytes | Bits | Iterable[SupportsBytes] | Iterable[Bits] | Iterable[int]
)

PIECE = 1 << 16  # the most bytes in one read
MOST_KEPT = 3 << 30  # the most bytes of a pipe that a `Tape` records
KEPT_FOR_PLACES = 64 << 20  # the bytes of a pipe that are kept just to find an error's line or time

_BYTES = bytes | bytearray | memoryview
_BIT = int | np.integer | np.bool_


def _unsupported_source(given: object) -> InputError:
    return InputError(
        f"cannot read a stream from {type(given).__name__} values: give a path, a binary file, "
        "bytes, a list or array of 0 and 1, or an iterable of bytes or of such arrays; words and "
        "packets must be in a list"
    )


def _require_bytes(piece: bytes | str) -> bytes:
    if isinstance(piece, str):
        raise InputError("the file must be opened in binary mode")
    return piece


def _from_file(file: Any) -> Iterator[bytes]:
    # `read1` returns what has arrived, where `read` would wait for a slow pipe to fill a piece.
    read = getattr(file, "read1", file.read)
    while piece := read(PIECE):
        yield _require_bytes(piece)


def _open(path: FilePath) -> BinaryIO:
    try:
        return Path(path).open("rb")
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(
            f"cannot read {os.fspath(path)!r}: {cause}; give a readable file"
        ) from None


def _from_bytes(items: Iterable[object]) -> Iterator[bytes]:
    for item in items:
        if not isinstance(item, _BYTES):
            raise _unsupported_source(item)
        data = bytes(item)
        yield from (data[at : at + PIECE] for at in range(0, len(data), PIECE))


def _from_bits(chunks: Any) -> Iterator[bytes]:
    return (chunk.tobytes() for chunk in checked_chunks(chunks))


def _pieces_of(source: object) -> tuple[Iterator[bytes], bool]:
    """Return the source as pieces of bytes, and whether the caller gave bits rather than a file.

    If the caller gave bits, each byte of a piece is one bit.
    """
    if hasattr(source, "read"):
        return _from_file(source), False
    if isinstance(source, np.ndarray):
        return _from_bits(source), True
    if not isinstance(source, Iterable) or isinstance(source, dict | set | frozenset):
        raise _unsupported_source(source)
    rest: Iterator[Any] = iter(source)
    first = next(rest, b"")
    items = chain([first], rest)
    if isinstance(first, _BIT):
        return _from_bits(iter(lambda: list(islice(items, 4096)), [])), True
    if isinstance(first, np.ndarray | list | tuple):
        return _from_bits(items), True
    return _from_bytes(items), False


def opening(pieces: Iterable[bytes], size: int) -> Iterator[bytes]:
    """Yield the pieces that hold the first `size` bytes, without waiting for a further piece."""
    for piece in pieces:
        yield piece
        if (size := size - len(piece)) <= 0:
            return


class Tape:
    """A source that can be read from its start any number of times, until `release` is called.

    Iterating over a tape yields pieces of bytes from the start. A file that can seek is simply
    rewound. Data from any other source is recorded in memory, and beyond 4 MiB in a temporary file.

    `holds_bits` is true if the source was a list or array of bits, which has no format to detect.
    """

    def __init__(self, source: Source) -> None:
        given: Any = source
        if isinstance(source, str | os.PathLike):
            given = _open(source)
            weakref.finalize(self, given.close)
        elif isinstance(source, _BYTES):
            given = io.BytesIO(source)
        self._kept: int | None = None  # set by `release`
        self._failure: Exception | None = None
        self._unread: Iterator[bytes]
        self._file: Any
        if hasattr(given, "seekable") and given.seekable():
            self._file, self._start = given, given.tell()
            self._unread, self.holds_bits = iter(()), False
        else:
            self._file, self._start = SpooledTemporaryFile(1 << 22), 0  # noqa: SIM115
            weakref.finalize(self, self._file.close)
            self._unread, self.holds_bits = _pieces_of(given)

    def release(self, kept: int = 0) -> None:
        """Record only the first `kept` bytes. The next pass must be the last one that is whole."""
        self._kept = kept

    def stop_reading(self) -> None:
        """Take no more from a pipe, so that later passes end where the recording does."""
        self._unread, self._failure = iter(()), None

    def _next_from_source(self) -> bytes:
        """Fetch and record a piece that has not been read before. Return b"" at the end."""
        # A generator that has raised an error looks as if it had ended normally. Raise the error
        # again, so that a later pass does not take a failed source for a complete one.
        if self._failure:
            raise self._failure
        try:
            piece = next(filter(None, self._unread), b"")
            if piece and (self._kept is None or self._file.seek(0, os.SEEK_END) < self._kept):
                if self._file.tell() > MOST_KEPT:
                    raise InputError(
                        f"over {MOST_KEPT >> 30} GiB of a pipe would have to be kept: give a file"
                    )
                self._file.write(piece)
        except Exception as failure:
            self._failure = failure
            raise
        return piece

    def __iter__(self) -> Iterator[bytes]:
        at = self._start
        while True:
            self._file.seek(at)
            if not (piece := _require_bytes(self._file.read(PIECE)) or self._next_from_source()):
                return
            at += len(piece)
            yield piece

    def head(self, size: int) -> bytes:
        """Return the first `size` bytes, or all the bytes if there are fewer."""
        return b"".join(opening(self, size))[:size]

    def whole(self) -> BinaryIO:
        """Read the source to its end, and return all of it as a file that can seek."""
        self._file.seek(0, os.SEEK_END)
        while self._next_from_source():
            pass
        return self._file
