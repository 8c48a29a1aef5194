"""Delays, counters and timers, built to avoid long carry chains."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from debruijn.hdl.gates.symbols import named

# In a delay line, the memory's read port and the register after it each take one clock.
_MEMORY_CLOCKS = 2


def registered(m: Module, name: str, value: Value, *, reset_less: bool = False) -> Signal:
    """Return a new register called `name`, which holds `value` as it was one clock ago."""
    register = Signal(len(value), name=name, reset_less=reset_less, src_loc_at=1)
    m.d.sync += register.eq(value)
    return register


def delayed(m: Module, name: str, value: Value, clocks: int) -> Value:
    """Return `value` as it was `clocks` clocks ago, through a chain of registers."""
    for clock in range(clocks):
        # A pipeline register. The end of its name gives the delay in clocks.
        value = registered(m, f"{name}_delay{clock + 1}", value)
    return value


def delay_line(m: Module, name: str, value: Value, clocks: int) -> Value:
    """Return `value` as it was `clocks` clocks ago, through block RAM if the delay is long enough.

    A reset does not clear the RAM, so old values come out for `clocks` clocks after a reset.
    """
    if clocks <= _MEMORY_CLOCKS:
        return delayed(m, name, value, clocks)
    depth = 1 << clocks.bit_length()
    line = memory.Memory(shape=len(value), depth=depth, init=[], attrs={"no_rw_check": 1})
    m.submodules[f"{name}_line"] = line
    writer, reader = line.write_port(), line.read_port()
    # The delay line's read address, which trails its write address.
    read_address = Signal(range(depth), init=-(clocks - _MEMORY_CLOCKS) % depth)
    output = Signal(len(value), name=name, reset_less=True)  # The output of the delay line.
    m.d.comb += [writer.data.eq(value), writer.en.eq(1), reader.addr.eq(read_address)]
    m.d.sync += [writer.addr.eq(writer.addr + 1), read_address.eq(read_address + 1)]
    m.d.sync += output.eq(reader.data)
    return output


# The taps of a maximal LFSR of each width, as bit numbers.
_TAPS = {
    2: (1, 0),
    3: (2, 1),
    4: (3, 2),
    5: (4, 2),
    6: (5, 4),
    7: (6, 5),
    8: (7, 5, 4, 3),
    9: (8, 4),
    10: (9, 6),
    11: (10, 8),
    12: (11, 5, 3, 0),
    13: (12, 3, 2, 0),
    14: (13, 4, 2, 0),
    15: (14, 13),
    16: (15, 14, 12, 3),
}


class LfsrCount:
    """A code for the counts from 0 to `highest`, as the states of an LFSR.

    An LFSR needs one logic cell for each bit and no carry chain, which suits a counter that is only
    compared with constants. The feedback is an XNOR, so that the count 0 is all zeros.
    """

    def __init__(self, highest: int) -> None:
        self.width = max((highest + 1).bit_length(), 2)
        self._taps = _TAPS[self.width]

    def code(self, count: int) -> Const:
        """Return the state that stands for `count`."""
        state = 0
        for _ in range(count):
            feedback = (1 + sum(state >> tap for tap in self._taps)) & 1
            state = ((state << 1) | feedback) % (1 << self.width)
        return Const(state, self.width)

    def after(self, state: Value) -> Value:
        """Return the state that stands for one more than `state` does."""
        return Cat(~Cat(state[tap] for tap in self._taps).xor(), state[:-1])


def add(value: Value, amount: Value) -> tuple[Value, Value]:
    """Return the sum, cut to the width of `value`, and whether it overflowed."""
    if len(amount) == 1:
        # Synthesis can merge plain gates with the logic around them, but not an adder.
        flips = Cat(amount & value[:place].all() for place in range(len(value) + 1))
        return value ^ flips[:-1], flips[-1]
    whole = value + amount
    return whole[: len(value)], whole[len(value) :].any()


def total(terms: list[Value]) -> Value:
    """Return the sum of `terms`, as a balanced tree of adders."""
    middle = len(terms) // 2
    return total(terms[:middle]) + total(terms[middle:]) if middle else terms[0]


# Each pipeline stage of `count_ones` adds this many terms together.
_TERMS_PER_STAGE = 8


def count_ones(m: Module, name: str, bits: Value, clocks: int) -> Value:
    """Return how many of `bits` were 1, through a pipeline whose latency is `clocks`."""
    terms: list[Value] = [bits[place] for place in range(len(bits))]
    for clock in range(clocks - 1):
        # A partial count, of up to eight bits or earlier partial counts.
        terms = [
            registered(m, f"{name}_sum{clock}_at{start}", total(terms[start:][:_TERMS_PER_STAGE]))
            for start in range(0, len(terms), _TERMS_PER_STAGE)
        ]
    return delayed(m, name, total(terms)[: len(bits).bit_length()], min(clocks, 1))


class Ticker:
    """A clock divider whose `tick` is high on one clock in every `period`, on average.

    A `period` that is not a whole number is made from intervals of the two nearest lengths, so that
    each tick comes within a clock of its ideal time. The logic is added to the module `m`.
    """

    _FRACTION_BITS = 6  # At 8 clocks a period, the rate is then within 0.1%.

    def __init__(self, m: Module, name: str, period: float) -> None:
        whole, fraction = self._split(period)
        shape = signed(max(whole - 2 + bool(fraction), 0).bit_length() + 1)
        # The clocks until the next tick. It counts down to -1, and its sign bit is the tick.
        self.count = Signal(shape, name=f"{name}_count", init=whole - 2)
        self.tick = self.count[-1]
        self._lag = None
        m.d.sync += self.count.eq(self.count - 1)
        with m.If(self.tick):
            m.d.sync += self.count.eq(whole - 2)
        if fraction:
            # The fraction of a clock, in 64ths, by which the next tick is early.
            self._lag = Signal(self._FRACTION_BITS, name=f"{name}_fraction")
            # The fraction after one more period. Its carry makes that period a clock longer.
            total = named(m, f"{name}_next_fraction", self._lag + fraction)
            with m.If(self.tick):
                m.d.sync += [
                    self._lag.eq(total),
                    self.count.eq(Mux(total[-1], whole - 1, whole - 2)),
                ]

    def _split(self, clocks: float) -> tuple[int, int]:
        return divmod(round(clocks * (1 << self._FRACTION_BITS)), 1 << self._FRACTION_BITS)

    def restart(self, m: Module, *, after: float) -> None:
        """Make the next tick come `after` clocks from this one, where `after` is at least 1."""
        if self._lag is None:
            m.d.sync += self.count.eq(int(after) - 2)
        else:
            # The extra half rounds each tick to the nearest clock.
            whole, fraction = self._split(after + 0.5)
            m.d.sync += [self.count.eq(whole - 2), self._lag.eq(fraction)]


class Watchdog(wiring.Component):
    """A timer that expires if it is not fed for too many consecutive clocks.

    Parameters
    ----------
    limit
        `expired` is high on the clock that follows this many consecutive clocks with `fed` low.
    """

    fed: Signal
    expired: Signal

    def __init__(self, limit: int) -> None:
        self._limit = limit
        super().__init__({"fed": In(1), "expired": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        count = LfsrCount(self._limit)
        waited = Signal(count.width)  # This LFSR counts the clocks since `fed` was high.
        m.d.sync += waited.eq(count.after(waited) & ~self.fed.replicate(count.width))
        m.d.comb += self.expired.eq(waited == count.code(self._limit))
        return m
