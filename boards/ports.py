"""Opening a serial port, and saying why one will not open."""

import errno
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import serial
from serial.tools import list_ports

from debruijn.boards.sharing import keeping_others_out, other_holders
from debruijn.boards.usb import SERIAL_PERMISSION
from debruijn.model.errors import InputError

# Seconds that a read waits for a first byte.
POLL = 0.01

# pyserial lets this error through, and it is no `OSError`.
if sys.platform == "win32":
    _TERMIOS_ERRORS: tuple[type[Exception], ...] = ()
else:
    import termios

    _TERMIOS_ERRORS = (termios.error,)


def _cause(error: Exception, name: str, baud: int) -> str:
    # On Windows pyserial sets no errno, and "access is denied" means that the port is open.
    code, text = getattr(error, "errno", None), str(error)
    if code == errno.EACCES:
        return f"you have no permission; {SERIAL_PERMISSION}"
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError(" in text:
        return f"it is in use; close {other_holders(name) or 'the program that has it'}"
    if isinstance(error, (ValueError, *_TERMIOS_ERRORS)) or text.startswith(
        "Cannot configure port"
    ):
        return f"it cannot do {baud} baud; build and capture with another --baud"
    found = ", ".join(sorted(entry.device for entry in list_ports.comports() if entry.vid))
    remedy = f"the USB ports here are {found}" if found else "plug the board in"
    return f"there is no serial port of that name; {remedy}"


def _set_rate(port: serial.Serial, baud: int) -> None:
    try:
        port.baudrate = baud
    except _TERMIOS_ERRORS:
        # For a rate without a constant, such as 12 Mbaud, pyserial 3.5 first sets a placeholder,
        # which glibc 2.42 refuses (pyserial issue 805). Its second step, an ioctl, works alone.
        port._set_special_baudrate(baud)  # type: ignore[attr-defined]


@contextmanager
def open_port(name: str, baud: int) -> Iterator[serial.Serial]:
    """The port, for this process alone, just after a change of its rate to `baud`.

    A bridge such as the iCESugar's drops the bytes that it has stored only when it is sent a rate,
    and Linux sends none that equals the last.
    """
    device, other_rate = re.sub(r"(?i)^(COM\d+):$", r"\1", name), 19200 if baud == 9600 else 9600
    with ExitStack() as stack:
        try:
            port = stack.enter_context(
                serial.Serial(device, other_rate, timeout=POLL, exclusive=True)
            )
            stack.enter_context(keeping_others_out(port))
            _set_rate(port, baud)
        except (OSError, ValueError, *_TERMIOS_ERRORS) as error:
            cause = _cause(error, name, baud)
            raise InputError(f"cannot open the serial port {name!r}: {cause}") from None
        yield port
