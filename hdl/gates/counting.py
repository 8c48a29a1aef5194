"""Delays, counters and timers, built to avoid long carry chains."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Signal, Value, signed
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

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


class ClockDivider:
    """A clock divider, whose logic is added to the module `m`.

    The counter has just one value to load, for reset too. With more, its flip-flops would get
    different set and reset signals, which on an iCE40 break the carry chain into slow pieces.

    Parameters
    ----------
    period
        The clocks from one tick to the next. From 4 up, it need not be a whole number: some periods
        are then a clock longer, so that each tick comes within a clock of its ideal time.
    restart
        A period begins on the clock after this is high.

    Attributes
    ----------
    tick : Value
        High on the last clock of each period. It comes straight from a flip-flop.
    middle : Value
        High for one clock in the middle of each period, if that has two clocks or more.
    """

    _FRACTION_BITS = 6  # At 8 clocks a period, the rate is then within 0.1%.

    def __init__(self, m: Module, name: str, period: float, *, restart: Value | int = 0) -> None:
        one = 1 << self._FRACTION_BITS
        whole, fraction = divmod(round(period * one), one)
        shape = signed(max(whole - 2, 0).bit_length() + 1)
        # The clocks until the next tick. It counts down to -1, and its sign bit is the tick.
        count = Signal(shape, name=f"{name}_count", init=whole - 2)
        self.tick, self.middle = count[-1], count == whole // 2 - 1
        reloads = self.tick | restart
        if fraction:
            # The part of a clock, in 64ths, that the periods so far still owe. Its first value
            # puts the middles, which are rounded to whole clocks, nearest to their ideal times.
            owed = Signal(self._FRACTION_BITS, name=f"{name}_owed", init=(one + fraction) // 2)
            # A whole clock was owed, so the count waits on this one.
            waits = Signal(name=f"{name}_waits")
            with m.If(restart):
                m.d.sync += [owed.eq(owed.init), waits.eq(0)]
            with m.Elif(self.tick):
                m.d.sync += Cat(owed, waits).eq(owed + fraction)
            with m.Else():
                m.d.sync += waits.eq(0)
            reloads |= waits
        with m.If(reloads):
            m.d.sync += count.eq(count.init)
        with m.Else():
            m.d.sync += count.eq(count - 1)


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
