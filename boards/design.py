"""What goes on a board: the options, checked, and the clock and pins that follow from them."""

from collections.abc import Sequence
from typing import Any

from debruijn.boards.catalog import find_board
from debruijn.boards.clocks import choose_clock, has_crystal
from debruijn.boards.pinout import Pinout, check_pins
from debruijn.hdl import Checker, Generator
from debruijn.hdl.engines import serial_clocks_per_bit
from debruijn.model.errors import InputError, quoted
from debruijn.model.parameters import check_choice, check_integer

DEFAULT_BAUD = 1_000_000
DEFAULT_BIT_RATE = 1_000_000
MIN_BAUD, MAX_BAUD = 300, 12_000_000
LOOPBACK_COUNTER_WIDTH = 40

_HEADER_ROLES = {"source": ("data", "clock", "sync"), "loopback": ("data", "loop_in")}


def check_baud(baud: int) -> int:
    return check_integer("the baud rate", baud, MIN_BAUD, MAX_BAUD)


class Design:
    """A top level for a board. Whatever is wrong with the arguments raises `InputError` here.

    `board` is one of `BOARD_NAMES`, an iCE40 platform class of Amaranth's, or `module:Class`.
    `order`, `rule`, `engine`, `seed` and `start` are those of `debruijn.hdl.Generator`.

    A "source" sends the sequence from the UART at `baud`, unless `uart` is false, and from header
    pins if `bit_rate` is given. A "loopback" sends it from one pin, checks it at another, and
    reports on the UART. `pins` replaces the board's header pins: data, clock and sync for a source,
    or out and in for a loopback. Where the pins must run, `bit_rate` is by default 1,000,000.
    """

    def __init__(
        self,
        order: int,
        *,
        board: str | type,
        kind: str = "source",
        rule: str = "same",
        engine: str | None = None,
        seed: str | None = None,
        start: int | None = None,
        uart: bool = True,
        baud: int | None = None,
        bit_rate: float | None = None,
        pins: Sequence[str] | None = None,
    ) -> None:
        self.kind = check_choice("design", kind, _HEADER_ROLES)
        if engine == "wide":
            raise InputError(
                "a board sends one bit at a time: choose incremental, combinational or serial"
            )
        self.sequence = Generator(order, rule=rule, engine=engine, seed=seed, start=start)
        if kind == "loopback":
            self.new_checker()
        self.board = find_board(board)
        self._header = None if pins is None else check_pins(pins, _HEADER_ROLES[kind])
        pinout = Pinout(self.board, self._header)

        self.baud = self._baud(pinout, uart, baud)
        self.bit_rate = self._bit_rate(bit_rate)
        self.roles = [*(_HEADER_ROLES[kind] if self.bit_rate else ()), *["tx"] * bool(self.baud)]
        if not all(map(pinout.has, self.roles)):
            roles = ", ".join(_HEADER_ROLES[kind])
            raise InputError(f"{self.board.title} has no pmod 0: give --pins for {roles}")
        self.labels = {role: pinout.label(role) for role in self.roles}
        serial = self.sequence.engine == "serial"
        clocks_per_bit = serial_clocks_per_bit(order) if serial else 1
        self.clock = choose_clock(pinout.platform, self.baud, self.bit_rate, clocks_per_bit)

    def _baud(self, pinout: Pinout, uart: bool, baud: int | None) -> int | None:
        if not uart:
            lack = "the UART is switched off"
        elif not has_crystal(pinout.platform):
            lack = f"{self.board.title} runs on its internal oscillator, too rough for a UART"
        elif not pinout.has("tx"):
            lack = f"{self.board.title} has no uart resource"
        else:
            return check_baud(DEFAULT_BAUD if baud is None else baud)
        if baud is not None:
            raise InputError(f"{lack}: leave out --baud, and use --bit-rate for the pins")
        return None

    def _bit_rate(self, bit_rate: float | None) -> float | None:
        if bit_rate is None:
            needed = self.kind == "loopback" or self.baud is None or self._header is not None
            return DEFAULT_BIT_RATE if needed else None
        if not isinstance(bit_rate, int | float) or not 1 <= bit_rate <= 1e12:
            raise InputError(f"the bit rate must be 1 bit/s to 275 Mbit/s, not {quoted(bit_rate)}")
        return bit_rate

    def new_pinout(self) -> Pinout:
        return Pinout(self.board, self._header and dict(self._header))

    def new_generator(self) -> Any:
        model = self.sequence
        return Generator(model.order, rule=model.rule, engine=model.engine, seed=model.seed)

    def new_checker(self) -> Checker:
        model = self.sequence
        return Checker(model.order, rule=model.rule, counter_width=LOOPBACK_COUNTER_WIDTH)
