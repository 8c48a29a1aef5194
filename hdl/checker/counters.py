"""The measurements that a checker reports: its counters, its first error, and the size of a slip.

Every checker has `Counters`, which holds a `SaturatingCounter` each for bits, errors and,
optionally, slips or packet errors. The option `first_error` adds `FirstError`, and the option
`slips` adds a `SlipMeter`.
"""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from debruijn.hdl.gates.counting import add
from debruijn.hdl.gates.symbols import named
from debruijn.hdl.locator.locator import LocatorEngine, clocks_to_locate

# The most bits in one segment of a counter, which limits the length of its carry chain.
_LONGEST_CARRY = 16


class SaturatingCounter(wiring.Component):
    """A counter that adds an amount on every clock, and stops at all ones.

    To keep the carry chains short, the amount is added only to a few low bits, and the bits above
    them are split into segments. The low bits overflow at most once in three clocks, which gives
    each segment time to work out, in registers, whether the next overflow will reach it.

    Parameters
    ----------
    width, step
        The number of bits in `count`, and the largest `amount`.
    look_ahead
        With a step of 1, the low bits can overflow only from all ones. This option then tells the
        segments of that state one clock early, which is faster and costs a few more cells. It is
        ignored for larger steps.
    """

    amount: Signal
    clear: Signal  # This zeroes the count.
    count: Signal
    stopped: Signal  # The count is all ones.

    def __init__(self, width: int, step: int, *, look_ahead: bool = False) -> None:
        self._look_ahead = look_ahead and step == 1
        self._low_width = min((3 * step - 1).bit_length(), width)
        super().__init__(
            {"amount": In(range(step + 1)), "clear": In(1), "count": Out(width), "stopped": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        width = len(self.count)
        low = Signal(self._low_width)  # The low bits of the count.
        # A segment of the count, from the bit in its name upwards.
        segments = [
            Signal(min(_LONGEST_CARRY, width - start), name=f"from_bit_{start}")
            for start in range(len(low), width, _LONGEST_CARRY)
        ]
        full = Signal(len(segments))  # For each segment, whether it was all ones a clock ago.
        upper_full = full.all() if segments else Const(1)
        has_room = named(m, "has_room", ~upper_full)  # Some segment is not all ones.

        total, carry = add(low, self.amount)
        carry = named(m, "low_overflows", carry)
        m.d.sync += low.eq(Mux(carry & upper_full, -1, total))
        may_carry: Value = Const(1)
        if self._look_ahead:
            may_carry, carry = total.all() & ~self.clear, self.amount
        for index, segment in enumerate(segments):
            incremented = named(m, f"{segment.name}_plus_one", segment + 1)
            at_reset = index == 0 and not self._look_ahead
            # The next overflow of the low bits increments this segment.
            takes_carry = Signal(name=f"{segment.name}_takes_carry", init=at_reset)
            m.d.sync += [
                full[index].eq(incremented[-1]),
                takes_carry.eq(full[:index].all() & has_room & may_carry),
            ]
            with m.If(carry & takes_carry):
                m.d.sync += segment.eq(incremented)
        with m.If(self.clear):
            m.d.sync += [register.eq(0) for register in (low, *segments)]
        m.d.comb += [self.count.eq(Cat(low, *segments)), self.stopped.eq(upper_full & low.all())]
        return m


class Counters(wiring.Component):
    """The counters of the checker, which all freeze and clear together.

    The counts follow the inputs by one clock.

    Parameters
    ----------
    width, step
        The number of bits in each counter, and the most bits in a transfer.
    slips, packet_errors
        Add a counter of slips, or of packet errors.
    look_ahead
        Passed to each `SaturatingCounter`.

    Attributes
    ----------
    bits, errors : In(range(step + 1))
        The amounts to add to `bit_count` and `error_count` on this clock.
    slips, packet_errors : In(1)
        The amounts to add to `slip_count` and `packet_error_count`. Each input and its count exist
        only with the parameter of the same name.
    freeze, clear : In(1)
        `freeze` holds the counters and `clear` zeroes them. `clear` has priority.
    bit_count, error_count, slip_count, packet_error_count : Out(width)
        The totals. Each saturates at all ones.
    saturated : Out(1)
        High if any of the counters has saturated.
    """

    bits: Signal  # The number of bits to count on this clock.
    errors: Signal  # The number of wrong bits to count on this clock.
    slips: Signal
    packet_errors: Signal
    freeze: Signal
    clear: Signal
    bit_count: Signal
    error_count: Signal
    slip_count: Signal
    packet_error_count: Signal
    saturated: Signal

    def __init__(
        self,
        width: int,
        *,
        step: int = 1,
        slips: bool = False,
        packet_errors: bool = False,
        look_ahead: bool = False,
    ) -> None:
        self._look_ahead = look_ahead
        self._steps = {"bit": step, "error": step}
        if slips:
            self._steps["slip"] = 1
        if packet_errors:
            self._steps["packet_error"] = 1
        members = {"freeze": In(1), "clear": In(1), "saturated": Out(1)}
        for quantity, most in self._steps.items():
            members |= {f"{quantity}s": In(range(most + 1)), f"{quantity}_count": Out(width)}
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        stopped = []
        for quantity, most in self._steps.items():
            amount, count = getattr(self, f"{quantity}s"), getattr(self, f"{quantity}_count")
            counter = SaturatingCounter(len(count), most, look_ahead=self._look_ahead)
            m.submodules[f"{quantity}_counter"] = counter
            m.d.comb += [
                counter.amount.eq(named(m, f"{quantity}s_to_add", Mux(self.freeze, 0, amount))),
                counter.clear.eq(self.clear),
                count.eq(counter.count),
            ]
            stopped.append(counter.stopped)
        m.d.comb += self.saturated.eq(Cat(stopped).any())
        return m


class FirstError(wiring.Component):
    """Holds the first wrong transfer since a reset or a clear, and the bit count before it.

    Like the counters, it ignores the errors that come during a freeze. Its outputs are zero until
    there is an error.

    Attributes
    ----------
    error, freeze, clear, bit_count : In
        The checker's ports of the same names.
    due, wrong : In(width)
        On the same clock as `error`, the word that the transfer should have held, and a mask of the
        bits that differed from it.
    """

    error: Signal
    freeze: Signal
    clear: Signal
    bit_count: Signal
    due: Signal
    wrong: Signal
    bit: Signal  # The number of bits that were counted before the first wrong transfer.
    expected: Signal  # The word that the first wrong transfer should have held.
    received: Signal  # The word that the first wrong transfer did hold.

    def __init__(self, width: int, counter_width: int) -> None:
        super().__init__(
            {
                **{name: In(1) for name in ("error", "freeze", "clear")},
                "bit_count": In(counter_width),
                **{name: In(width) for name in ("due", "wrong")},
                "bit": Out(counter_width),
                **{name: Out(width) for name in ("expected", "received")},
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        held = Signal()  # An error has been recorded, so later ones are ignored.
        with m.If(self.clear):
            m.d.sync += [each.eq(0) for each in (held, self.bit, self.expected, self.received)]
        with m.Elif(self.error & ~self.freeze & ~held):
            m.d.sync += [
                held.eq(1),
                self.bit.eq(self.bit_count),
                self.expected.eq(self.due),
                self.received.eq(self.due ^ self.wrong),
            ]
        return m


def slip_latency(order: int) -> int:
    """The most clocks from a lock to its `slip` pulse.

    This allows for two runs of the locator, which may still be busy with the previous lock.
    """
    return 2 * (clocks_to_locate(order) + 3)


class SlipMeter(wiring.Component):
    """Measures a bit slip as the distance between the actual and forecast position of a new lock.

    Once in each lock, a locator computes the position of the latest n bits in the sequence. The
    forecast is the position found in the previous lock, plus the number of bits received since.

    Attributes
    ----------
    window : In(order)
        The latest n bits of the sequence. It must be correct while `locked` is high, and for one
        clock after that.
    moves : In(1)
        High on each clock on which `step` more bits are received, whether locked or not.
    locked, clear : In(1)
        The checker's ports of the same names.
    slip, size, overrun : Out(1), Out(signed(size_width)), Out(1)
        The ports `slip`, `slip_size` and `slip_overrun` of `Checker`.
    """

    window: Signal
    moves: Signal
    locked: Signal
    clear: Signal
    slip: Signal  # High for one clock for each slip.
    size: Signal  # The size of the latest slip: the position less its forecast.
    overrun: Signal  # Since the last clear, a lock has ended before it could be located.

    def __init__(self, order: int, rule: str, *, step: int, size_width: int) -> None:
        self._order, self._rule, self._step = order, rule, step
        super().__init__(
            {
                "window": In(order),
                **{name: In(1) for name in ("moves", "locked", "clear")},
                **{name: Out(1) for name in ("slip", "overrun")},
                "size": Out(signed(size_width)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.locator = locator = LocatorEngine(self._order, self._rule, len(self.size))
        request, idle = locator.windows.valid, locator.windows.ready
        found, position = locator.positions.valid, locator.positions.payload
        m.d.comb += [locator.windows.payload.eq(self.window), locator.positions.ready.eq(1)]

        # High until the window of the current (or next) lock has gone to the locator.
        unlocated = Signal(init=1)
        was_locked = Signal()  # The checker was locked one clock ago.
        # This rises if a lock ends while `unlocated`, and falls once a later lock has been located.
        missed_lock = Signal()
        pending = unlocated & ~request
        lost_unlocated = was_locked & ~self.locked & pending
        m.d.sync += [
            unlocated.eq(~self.locked | pending),
            request.eq(self.locked & pending & idle),
            was_locked.eq(self.locked),
            missed_lock.eq(lost_unlocated | (missed_lock & (unlocated | ~idle))),
            self.overrun.eq(missed_lock | (self.overrun & ~self.clear)),
        ]

        # The bits received since the last request to the locator.
        bits_since = Signal(len(position))
        # The forecast position. It is stored inverted, because an FPGA's carry chain adds directly,
        # but needs one more cell per bit to subtract.
        inverted_forecast = Signal(len(position))
        moved = Mux(self.moves, self._step, 0)
        m.d.sync += bits_since.eq(Mux(request, moved, bits_since + moved))
        with m.If(request):
            # On this clock, the locator's output is still the previous position.
            m.d.sync += inverted_forecast.eq(~(position + bits_since))

        has_previous = Signal()  # An earlier lock has been located, so there is a forecast.
        slipped = Signal()  # The position just found differs from its forecast.
        carry = Const(1)
        m.d.sync += [
            has_previous.eq(has_previous | found),
            slipped.eq(found & has_previous & (position != ~inverted_forecast)),
            self.slip.eq(slipped),
        ]
        with m.If(slipped):
            # position - forecast = position + ~forecast + 1. The 1 is a carry from below bit 0.
            m.d.sync += self.size.eq((Cat(carry, position) + Cat(carry, inverted_forecast))[1:])
        return m
