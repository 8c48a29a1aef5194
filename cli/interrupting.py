"""Ctrl-C or a hang-up stops the reading of a file or a pipe, so that what came can be judged."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from io import BufferedIOBase
from pathlib import Path
from typing import BinaryIO, cast

from debruijn.model.interrupts import finishing_on_interrupt
from debruijn.model.verification.stopping import Stoppable

_LONGEST_LINE = 1 << 12


class _Woken(BaseException):
    """Raised by the signal handler, to end a read that waits."""


class _Pipe(BufferedIOBase):
    """Ends when told to, even while it waits. It holds back a line of text until that is whole."""

    def __init__(self, file: BinaryIO) -> None:
        self._read, self._held = getattr(file, "read1", file.read), b""
        self.waiting = self.ended = False

    def _next(self, size: int) -> bytes:
        with suppress(_Woken):
            try:
                self.waiting = True
                return b"" if self.ended else bytes(self._read(size))
            finally:
                self.waiting = False
        return b""

    def read1(self, size: int = -1, /) -> bytes:
        piece = self._next(size)
        if not piece and self.ended:
            return b""
        piece, self._held = self._held + piece, b""
        whole = piece.rfind(b"\n") + 1
        if whole and len(piece) - whole < _LONGEST_LINE and piece.isascii():
            piece, self._held = piece[:whole], piece[whole:]
        return piece

    read = read1  # type: ignore[assignment]


@contextmanager
def interruptible(source: str | BinaryIO) -> Iterator[Stoppable]:
    """A second Ctrl-C gives up at once."""
    with ExitStack() as stack:
        pipe = None
        if not isinstance(source, str):
            pipe = None if source.seekable() else _Pipe(source)
        elif Path(source).is_fifo() or Path(source).is_char_device():
            pipe = _Pipe(stack.enter_context(Path(source).open("rb")))
        stoppable = Stoppable(cast(BinaryIO, pipe) or source, ends_itself=pipe is not None)

        def stop() -> None:
            stoppable.stopped = True
            if pipe:
                pipe.ended = True
                if pipe.waiting:
                    raise _Woken

        with finishing_on_interrupt(stop):
            yield stoppable
