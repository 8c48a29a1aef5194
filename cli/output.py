"""Standard output and error, which may be closed, lose their reader, or lack a character."""

import errno
import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, BinaryIO, TextIO

from debruijn.cli.ticker import Ticker


class GuardedStream:
    """Stands in for a text stream. After a `failure`, whatever it is given is dropped."""

    def __init__(self, stream: TextIO, ticker: Ticker, *, fails_silently: bool) -> None:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
        self._stream, self._ticker, self.fails_silently = stream, ticker, fails_silently
        self.failure: OSError | None = None
        self.reader_left = False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def _fail(self, error: OSError) -> None:
        self.failure = error
        is_device = stat.S_ISCHR(os.fstat(self._stream.fileno()).st_mode)
        terminal_closed = is_device and error.errno == errno.EIO
        self.reader_left = terminal_closed or isinstance(error, BrokenPipeError)
        # Otherwise the interpreter fails again at its exit, on what is still buffered.
        os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
        if not self.fails_silently:
            raise error

    def write(self, text: str) -> int:
        self._ticker.make_way(text)
        try:
            self._stream.write(text)
        except OSError as error:
            self._fail(error)
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            self._fail(error)

    @property
    def buffer(self) -> BinaryIO:
        # The ticker cannot see what is written there.
        self._ticker.stop()
        return self._stream.buffer


def _or_null_device(stream: TextIO | None, access: int) -> TextIO:
    """Python leaves None for a stream that was closed before the start."""
    return stream or os.fdopen(os.open(os.devnull, access), "w", encoding="utf-8")


@contextmanager
def guarded_streams() -> Iterator[GuardedStream]:
    """Guard both, and yield standard output. A message that cannot be shown never fails."""
    # A closed output fails as any write may, since it stands in read-only.
    sys.stdout = _or_null_device(sys.stdout, os.O_RDONLY)
    sys.stderr = _or_null_device(sys.stderr, os.O_WRONLY)
    ticker = Ticker(sys.stderr)
    output = GuardedStream(sys.stdout, ticker, fails_silently=False)
    errors = GuardedStream(sys.stderr, ticker, fails_silently=True)
    with redirect_stdout(output), redirect_stderr(errors):
        try:
            yield output
        finally:
            ticker.stop()
            for stream in (output, errors):
                with suppress(OSError):
                    stream.flush()
