"""The limits and timing of the generator's engines, and the choice of a default.

An *engine* is a circuit that makes the sequence. The three one-bit engines are the shift register
of register.py with one of the testers in testers/. The wide engine, in wide/, sends whole words.
"""

from typing import NamedTuple

from debruijn.hdl.gates.lanes import BYTE
from debruijn.hdl.testers.combinational import MAX_COMBINATIONAL_ORDER
from debruijn.hdl.testers.incremental import MIN_INCREMENTAL_ORDER
from debruijn.hdl.testers.incremental_loading import busy_clocks
from debruijn.hdl.wide.engine import MAX_GEARBOX_WIDTH
from debruijn.hdl.wide.gapless.plan import check_gapless
from debruijn.model.errors import InputError
from debruijn.model.packets import PacketLengths
from debruijn.model.parameters import (
    CONCATENATION_RULES,
    MIN_ORDER,
    RULES,
    check_choice,
    check_integer,
)


class _Limits(NamedTuple):
    rules: tuple[str, ...]
    max_order: int
    loadable: bool


_LIMITS = {
    "incremental": _Limits(CONCATENATION_RULES, 256, loadable=True),
    "combinational": _Limits(RULES, MAX_COMBINATIONAL_ORDER, loadable=True),
    "serial": _Limits(RULES, 256, loadable=True),
    "wide": _Limits(CONCATENATION_RULES, 256, loadable=False),
}

ENGINES = tuple(_LIMITS)
MAX_GENERATOR_WIDTH = 1024
DEFAULT_WIDTH = 32

# From this order on, the incremental engine has fewer cells than the combinational one.
_INCREMENTAL_SMALLER_FROM = 11

# A test is not made longer than either of these just to reach the end of a packet.
_MOST_TEST_TRANSFERS = 4096
_MOST_TEST_BITS = 1 << 17


def serial_clocks_per_bit(order: int) -> int:
    """Return the most clocks that the serial engine takes for one bit."""
    return 3 * order + 8


def clocks_after_load(engine: str, order: int) -> int:
    """Return how many clocks `valid` is low after a load. The serial engine may need fewer."""
    if engine == "serial":
        return serial_clocks_per_bit(order) - 1
    if engine == "incremental" and order >= MIN_INCREMENTAL_ORDER:
        return busy_clocks(order) + 1
    return 0


def clocks_to_recover(order: int) -> int:
    """Return how many clocks with `ready` high it may take to recover from one upset flip-flop."""
    return 40 * order


def check_recover(engine: str, recover: bool) -> bool:
    """Return `recover`, or raise `InputError` if the engine cannot recover from an upset."""
    if recover and engine == "wide":
        raise InputError(
            "the wide engine cannot recover from an upset: "
            "choose incremental, combinational or serial"
        )
    return recover


def check_no_gaps(engine: str, order: int, width: int, *, interrupted: bool) -> None:
    """Raise `InputError` if the generator cannot keep `valid` high on every clock.

    The incremental and combinational engines always can, unless they are `interrupted` by loads or
    recoveries.
    """
    if engine == "wide":
        check_gapless(order, width)
    elif engine == "serial":
        raise InputError("the serial engine is not gapless: choose another engine")
    elif interrupted:
        raise InputError("a load or a recovery interrupts the stream: leave out that, or gapless")


def longest_wait(order: int, width: int = 1) -> int:
    """Return after how many clocks without output a test bench may decide that a core is stuck."""
    return 4 * (order + 16) ** 2 + 4 * width


def fewest_bits_to_test(width: int, packet: int | None, lengths: PacketLengths | None) -> int:
    """Return how many bits a test must run at the least.

    That is several words if they are assembled from narrower ones, and a whole `packet` of
    transfers or a packet of each of the `lengths`, unless that would take too long.
    """
    words = 8 if width > MAX_GEARBOX_WIDTH else 1
    if packet is not None:
        words = max(words, min(packet + 1, _MOST_TEST_TRANSFERS))
    bits = words * width
    if lengths is not None:
        # Go on into the shortest packet again, to see that the lengths begin anew.
        every_length = lengths.bytes_in_round + lengths.shortest + 1
        bits = max(bits, min(every_length * BYTE, _MOST_TEST_TRANSFERS * width))
    return min(bits, _MOST_TEST_BITS)


def _default_engine(order: int, rule: str, width: int | None, loadable: bool) -> str:
    if width not in (None, 1):
        return "wide"
    if rule in CONCATENATION_RULES and order >= _INCREMENTAL_SMALLER_FROM and not loadable:
        return "incremental"
    return "combinational" if order <= MAX_COMBINATIONAL_ORDER else "serial"


def check_engine(
    engine: str | None, order: int, rule: str, width: int | None, loadable: bool
) -> tuple[str, int]:
    """Return the engine and its bits per transfer, with the defaults filled in.

    Raise `InputError` if the engine cannot do what the other arguments ask.
    """
    if engine is None:
        engine = _default_engine(order, rule, width, loadable)
    if engine == "sequential":  # The serial engine's tester is the sequential one.
        engine = "serial"
    limits = _LIMITS[check_choice("engine", engine, ENGINES)]
    if rule not in limits.rules:
        raise InputError(
            f"the {engine} engine makes {', '.join(limits.rules)}; "
            f"for {rule}, choose combinational or serial"
        )
    check_integer(f"the order of the {engine} engine", order, MIN_ORDER, limits.max_order)
    if loadable and not limits.loadable:
        raise InputError(
            f"the {engine} engine cannot load a seed at run time: "
            "choose incremental, combinational or serial"
        )
    if engine == "wide":
        return engine, check_integer(
            "width", DEFAULT_WIDTH if width is None else width, 2, MAX_GENERATOR_WIDTH
        )
    if width not in (None, 1):
        raise InputError(f"the {engine} engine gives one bit at a time: a width needs engine wide")
    return engine, 1
