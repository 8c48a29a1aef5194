"""Choosing one clock from which the UART's and the pins' rates both divide."""

from bisect import bisect
from math import inf
from typing import Any

from debruijn.boards.bridges import MAX_BAUD, MIN_BAUD, Bridge
from debruijn.boards.clocks import MODEST_CLOCK, Clock, clocks_of
from debruijn.model.errors import InputError

TOLERANCE = 0.02
_MODEST_WIDE_CLOCK = 20e6


def _suited_to_pins(
    clocks: list[Clock], bit_rate: float, width: int, clocks_per_bit: int
) -> list[Clock]:
    rate, fastest = bit_rate / width, max(clock.hertz for clock in clocks)
    if rate * clocks_per_bit > fastest * (1 + TOLERANCE):
        why = f"this board's clock reaches {fastest / 1e6:g} MHz"
        if clocks_per_bit > 1:
            why = f"the serial engine takes up to {clocks_per_bit} clocks for a bit and {why}"
        raise InputError(
            f"{bit_rate:.0f} bit/s cannot be kept without gaps: {why}, "
            f"so the limit is {fastest * width // clocks_per_bit:.0f} bit/s"
        )
    roomy = [clock for clock in clocks if clock.divider(rate) >= clocks_per_bit]
    if fitting := [clock for clock in roomy if clock.miss(rate) <= TOLERANCE]:
        return fitting
    rates = [width * clock.hertz / max(clock.divider(rate), clocks_per_bit) for clock in clocks]
    raise InputError(
        f"no clock of this board comes within 2% of {bit_rate:.0f} bit/s: "
        f"the nearest rate is {min(rates, key=lambda near: abs(near - bit_rate)):.0f}"
    )


def _uart_miss(clock: Clock, bridge: Bridge, baud: int) -> float:
    """How far the UART is from the rate that is asked for, or from the bridge's own."""
    if not bridge.is_defined_at(baud):
        return inf
    return max(clock.miss(baud), abs(clock.nearest(baud) / bridge.rate_for(baud) - 1))


def _bauds_near(baud: int, clocks: list[Clock], bridge: Bridge) -> list[int]:
    """The next lower and the next higher of the bridge's rates that one of the clocks makes too."""
    shared = set()
    for clock in clocks:
        for divider in range(max(clock.divider(baud) - 32, 1), clock.divider(baud) + 32):
            rate = round(bridge.rate_for(clock.hertz / divider))
            if MIN_BAUD <= rate <= MAX_BAUD and _uart_miss(clock, bridge, rate) <= TOLERANCE:
                shared.add(rate)
    rates = sorted(shared)
    above = bisect(rates, baud)
    return rates[max(above - 1, 0) : above + 1]


def _baud_refusal(baud: int, clocks: list[Clock], bridge: Bridge, *, with_pins: bool) -> InputError:
    made, clock = bridge.rate_for(baud), min(clocks, key=lambda c: _uart_miss(c, bridge, baud))
    if abs(made / baud - 1) > TOLERANCE or not bridge.is_defined_at(baud):
        cause = f"the board's {bridge.name} cannot make {baud} baud"
    else:
        which = ", which suits the bit rate," if with_pins else ""
        cause = (
            f"at {baud} baud the {clock.hertz / 1e6:g} MHz clock{which} and the {bridge.name} are "
            f"{_uart_miss(clock, bridge, baud):.1%} off"
        )
    remedies = [*map(str, _bauds_near(baud, clocks, bridge)), *["--no-uart"] * with_pins]
    return InputError(f"{cause}, and 2% is the limit: try {' or '.join(remedies or ['--no-uart'])}")


def _slowest(clocks: list[Clock], width: int) -> list[Clock]:
    """Any modest clock is worth taking for a more exact rate. The wide engine is slower."""
    modest = MODEST_CLOCK if width == 1 else _MODEST_WIDE_CLOCK
    ceiling = max(1.1 * min(clock.hertz for clock in clocks), modest)
    return [clock for clock in clocks if clock.hertz <= ceiling]


def clock_for_uart(platform: Any, bridge: Bridge, baud: int) -> Clock:
    """The usual clock. Where that comes from the PLL anyway, another may be far more exact."""
    usual, *others = clocks_of(platform)
    clocks = _slowest([usual, *others], 1) if usual.pll else [usual]
    best = min(clocks, key=lambda clock: max(_uart_miss(clock, bridge, baud), TOLERANCE / 4))
    if _uart_miss(best, bridge, baud) > TOLERANCE:
        raise _baud_refusal(baud, clocks, bridge, with_pins=False)
    return best


def clock_for_pins(
    platform: Any,
    bridge: Bridge,
    baud: int | None,
    bit_rate: float,
    width: int,
    clocks_per_bit: int,
) -> Clock:
    """A slow clock that gives each rate within 2%, and the engine its clocks for every bit.

    `bit_rate` counts the bits on all `width` data pins.
    """
    clocks = _suited_to_pins(clocks_of(platform), bit_rate, width, clocks_per_bit)
    if baud is not None:
        shared = [clock for clock in clocks if _uart_miss(clock, bridge, baud) <= TOLERANCE]
        if not shared:
            raise _baud_refusal(baud, _slowest(clocks, width), bridge, with_pins=True)
        clocks = shared
    # Misses under a thousandth count as none, and then the earliest clock wins.
    return min(_slowest(clocks, width), key=lambda clock: max(clock.miss(bit_rate / width), 1e-3))
