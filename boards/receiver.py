"""The bytes that a board sends to a serial port."""

import errno
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Self

import serial
from serial.tools import list_ports

from debruijn.boards.design import check_baud
from debruijn.boards.gateware.uart import BYTES_BETWEEN_GAPS
from debruijn.boards.usb import SERIAL_PERMISSION
from debruijn.model.errors import InputError, ToolError, quoted

DEFAULT_TIMEOUT = 5.0
INTERRUPTED = "interrupted"

# The host cannot see an idle gap, but one is sure to have passed after this many bytes.
FRAMING_BYTES = 2 * BYTES_BETWEEN_GAPS

_POLL = 0.05


def _opened(port: str, baud: int) -> serial.Serial:
    try:
        return serial.Serial(port, baud, timeout=_POLL, exclusive=True)
    except (OSError, ValueError) as error:
        code = getattr(error, "errno", None)
        if code == errno.EACCES:
            cause = f"you have no permission; {SERIAL_PERMISSION}"
        elif code in (errno.EBUSY, errno.EAGAIN):
            cause = "it is in use; close the program that has it"
        elif isinstance(error, ValueError):
            cause = f"it cannot do {baud} baud; build and capture with another --baud"
        else:
            found = ", ".join(sorted(entry.device for entry in list_ports.comports() if entry.vid))
            remedy = f"the USB ports here are {found}" if found else "plug the board in"
            cause = f"there is no serial port of that name; {remedy}"
        raise InputError(f"cannot open the serial port {port!r}: {cause}") from None


class Receiver:
    """An open port. Iterating gives framed bytes until Ctrl-C, silence or an unplug.

    `ended` then says which. None of them raises once bytes have come, so those can be kept.
    """

    def __init__(self, port: str, baud: int, timeout: float) -> None:
        if not isinstance(timeout, int | float) or not timeout > 0:
            raise InputError(f"the timeout must be more than 0 seconds, not {quoted(timeout)}")
        self._name, self._baud, self._timeout = port, check_baud(baud), timeout
        self._stack = ExitStack()
        self.ended: str | None = None

    def __enter__(self) -> Self:
        self._port = self._stack.enter_context(_opened(self._name, self._baud))
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                self._stack.callback(signal.signal, number, signal.signal(number, self._interrupt))
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def _interrupt(self, *_: object) -> None:
        if self.ended == INTERRUPTED:
            raise KeyboardInterrupt
        self.ended = INTERRUPTED

    def _arrivals(self) -> Iterator[bytes]:
        heard = time.monotonic()
        while self.ended is None:
            try:
                # Asking for no more than is there loses nothing if the port goes away.
                piece = self._port.read(max(self._port.in_waiting, 1))
            except OSError:
                self.ended = f"{self._name} was unplugged"
                return
            if piece:
                yield piece
                heard = time.monotonic()
            elif time.monotonic() - heard > self._timeout:
                self.ended = f"{self._name} was silent for {self._timeout:g} s"

    def __iter__(self) -> Iterator[bytes]:
        total = 0
        for piece in self._arrivals():
            if framed := piece[max(FRAMING_BYTES - total, 0) :]:
                yield framed
            total += len(piece)
        if total <= FRAMING_BYTES:
            if self.ended == INTERRUPTED:
                raise KeyboardInterrupt
            raise ToolError(
                f"{self.ended} after {total} bytes, too few to find the framing: check that the "
                "board is flashed, and that this is its UART (on an FT2232H, the second port)"
            )
