"""The USB bridges between a board's UART and the computer, and the rates that they really make."""

from collections.abc import Callable
from math import floor
from typing import NamedTuple

MIN_BAUD, MAX_BAUD = 300, 12_000_000


class Bridge(NamedTuple):
    name: str
    rate_for: Callable[[float], float]
    """The rate at which it runs when it is asked for another."""
    is_defined_at: Callable[[float], bool] = lambda baud: True
    """False where the driver gives the chip a divisor that it does not have."""


def _ft2232h_divisor(baud: float) -> tuple[float, float]:
    """The base rate, and the divisor that Linux's driver ftdi_sio asks for: the nearest eighth."""
    base = 12e6 if baud >= 1200 else 3e6
    return base, floor(8 * base / baud + 0.5) / 8


def _ft2232h_is_defined_at(baud: float) -> bool:
    """As in FTDI's note AN_120: divisors go in eighths from 2, and below it there are 1 and 1.5."""
    _, divisor = _ft2232h_divisor(baud)
    return divisor >= 2 or divisor in (1, 1.5)


def _ft2232h(baud: float) -> float:
    """Where the chip lacks the driver's divisor, this gives the nearest rate that it does have."""
    base, divisor = _ft2232h_divisor(baud)
    return base / (divisor if divisor >= 2 else max(round(2 * base / baud) / 2, 1))


def _ch340(baud: float) -> float:
    """As Linux's driver ch341 chooses: a prescaler, and the nearer of two divisors."""
    base = 12e6
    while base / baud >= 512:
        base /= 8
    if not 9 <= base // baud <= 255:
        base /= 2
    divisor = max(base // baud, 2)
    return min(base / divisor, base / (divisor + 1), key=lambda rate: abs(rate - baud))


def _icelink(baud: float) -> float:
    """As in DAPLink, on which its firmware is based: an STM32F1's USART on a 36 MHz bus."""
    return 36e6 / min(max(round(36e6 / baud), 16), 0xFFFF)


FT2232H = Bridge("FT2232H", _ft2232h, _ft2232h_is_defined_at)
CH340 = Bridge("CH340", _ch340)
ICELINK = Bridge("iCELink", _icelink)
# The user's own, which is taken to make any rate.
ADAPTER = Bridge("adapter", float)
