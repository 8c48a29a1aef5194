"""The public `Locator` core, which gives the position of an n-bit window in the sequence.

`LocatorEngine` connects the parts from control.py and datapath.py, and is also used inside the
checkers. `Locator` wraps it and checks the arguments. `trial_windows` chooses the windows with
which the simulation and the Verilog test bench exercise a locator. The package's docstring
(__init__.py) describes the algorithm.
"""

import random
from collections.abc import Iterator
from itertools import count
from typing import Any

from amaranth.hdl import Module, unsigned
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from debruijn.hdl.core import Core
from debruijn.hdl.gates.parts import add_parts, outputs_of
from debruijn.hdl.locator.control import CLOCKS_BETWEEN_ROWS, Candidate, Cases, Sequencer
from debruijn.hdl.locator.datapath import EdgeRing, NecklaceTest, Remainder, Terms
from debruijn.hdl.testers.serial import SpecialStringMatcher
from debruijn.model.edgeform.edges import bits_of, previous_window, proper_divisors, special_words
from debruijn.model.errors import InputError
from debruijn.model.parameters import CONCATENATION_RULES, MIN_ORDER, check_integer, first_window

MAX_LOCATOR_ORDER = 256
PARTS = (Sequencer, EdgeRing, Candidate, NecklaceTest, Cases, Remainder, Terms)


def clocks_to_locate(order: int) -> int:
    """The most clocks from accepting a window to first offering its position."""
    return (2 * order + 1) * (order - 1 + CLOCKS_BETWEEN_ROWS)


def locator_signature(order: int, bits: int) -> wiring.Signature:
    windows, positions = stream.Signature(unsigned(order)), stream.Signature(unsigned(bits))
    return wiring.Signature({"windows": In(windows), "positions": Out(positions)})


class LocatorEngine(wiring.Component):
    """The circuit inside `Locator`, computing only the low `bits` bits of the position.

    `positions.payload` holds its value until the next window is accepted.
    """

    windows: Any
    positions: Any

    def __init__(self, order: int, rule: str, bits: int) -> None:
        self._parts = [*(part(order, rule, bits) for part in PARTS), SpecialStringMatcher(rule)]
        self.signals = outputs_of(self._parts)
        super().__init__(locator_signature(order, bits))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        windows, positions = self.windows, self.positions
        given = {
            "window": windows.payload,
            "window_valid": windows.valid,
            "position_ready": positions.ready,
        }
        add_parts(m, self._parts, given)
        m.d.comb += [
            windows.ready.eq(self.signals["idle"]),
            positions.valid.eq(self.signals["done"]),
            positions.payload.eq(self.signals["position"]),
        ]
        return m


class Locator(Core):
    """Computes the position of an n-bit window in the sequence, as `debruijn.model.locate` does.

    It works on one window at a time, and contains a RAM of n words of n bits.

    Parameters
    ----------
    order : int
        The order n, which is the number of bits in a window and in a position: 2 to 256.
    rule : str
        "same", "opposite", "lc" or "lc2". The rules `rl` and `rl2` have no position formula.

    Attributes
    ----------
    windows : In(stream.Signature(order))
        The window to locate, with its first bit in the most significant bit. `ready` is high
        after reset, falls when a window is accepted, and rises again on the clock after the
        position is accepted. The window does not have to be held meanwhile.
    positions : Out(stream.Signature(order))
        The position of the window's first bit in the period, counted from 0. A reset lowers
        `valid`, and discards the window in progress.
    latency : int
        The most clocks from accepting a window to first offering its position: (2n + 1)(n + 3).
        The fewest is about half of that.

    Raises
    ------
    InputError
        If the order or the rule is not one of those above.

    Examples
    --------
    >>> from debruijn.hdl import Locator
    >>> Locator(32, rule="opposite").latency
    2275
    """

    kind = "locator"

    windows: Any
    positions: Any

    def __init__(self, order: int, *, rule: str = "same") -> None:
        self._set_sequence(check_integer("order", order, MIN_ORDER, MAX_LOCATOR_ORDER), rule)
        if rule not in CONCATENATION_RULES:
            raise InputError(
                f"rule {rule} has no position formula: "
                f"the locator takes {', '.join(CONCATENATION_RULES)}"
            )
        self.latency = clocks_to_locate(self.order)
        super().__init__(locator_signature(self.order, self.order))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.engine = engine = LocatorEngine(self.order, self.rule, self.order)
        wiring.connect(m, wiring.flipped(self.windows), engine.windows)
        wiring.connect(m, engine.positions, wiring.flipped(self.positions))
        return m


# The default length of a test: about this many clocks, but at least this many windows.
_TEST_CLOCKS = 40_000
_FEWEST_WINDOWS = 4


def usual_count(locator: Locator) -> int:
    """The default number of test windows: a few seconds of simulation, or every window if fewer."""
    return min(max(_TEST_CLOCKS // locator.latency, _FEWEST_WINDOWS), 1 << locator.order)


def _sample_windows(order: int, rule: str, rng: random.Random) -> Iterator[str]:
    """Yield a random window, the period's first and last windows, and then a random mix."""
    length, opening = order - 1, first_window(order, rule)
    specials, periods = special_words(length, rule), proper_divisors(length) or [length]
    yield from (f"{rng.getrandbits(order):0{order}b}", opening, previous_window(opening, rule))
    for index in count():
        # Uniform sampling would almost never give a special or a periodic edge string, so a third
        # of the draws ask for each.
        period = rng.choice(periods) if index % 3 == 1 else length
        edges = f"{rng.getrandbits(period):0{period}b}" * (length // period)
        if index % 3 == 0 and specials:
            edges = rng.choice(specials)
        rotation = rng.randrange(length)
        yield bits_of(rng.choice("01"), edges[rotation:] + edges[:rotation], rule)


def trial_windows(locator: Locator, wanted: int, random_seed: int = 0) -> Iterator[str]:
    """Return `wanted` windows to test a locator with, as strings of bits.

    If `wanted` is at least 2^n, they run through every window in turn. Otherwise they are a random
    sample that includes the two ends of the period.
    """
    order = locator.order
    if wanted >> order:
        return (f"{index % (1 << order):0{order}b}" for index in range(wanted))
    sample = _sample_windows(order, locator.rule, random.Random(random_seed))
    return (next(sample) for _ in range(wanted))
